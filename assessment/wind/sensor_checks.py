"""Findings on the mast's sensors, each watched against the others over time."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from ...analysis.wind.drift import daily_log_ratio, vane_shift
from ...analysis.wind.screening import RANGES, Screened, failures, measuring, same_height
from ...core.findings import Finding, FindingType
from ...core.formatting import number
from ...core.times import find_zone, local
from ...core.words import counted, listed
from .mast import Mast
from .two_cups import only_witness

CUP_DRIFT = FindingType(
    "cup_drift",
    "caution",
    "a cup has drifted from the others",
    "Check that cup and its bearing. If another is at fault, leave it out with `exclude=`.",
)
CUPS_DISAGREE = FindingType(
    "cups_disagree",
    "caution",
    "two cups at one height disagree",
    "Calibrate them, or name the sound one with `speed=`.",
)
UNUSUAL_SHEAR = FindingType(
    "unusual_shear",
    "caution",
    "the measured shear is implausible",
    "Check the cups, their heights, and obstacles near the lowest.",
)
IMPOSSIBLE_SPEEDS = FindingType(
    "impossible_speeds", "caution", "some speeds are impossible", "Leave out `no_qc=True`."
)
FAULTY_SENSOR = FindingType(
    "faulty_sensor", "note", "a sensor failed for part of the time", "Check that sensor."
)
VANE_SHIFT = FindingType(
    "vane_shift",
    "note",
    "one vane has turned against another",
    "Check that both still point north.",
)
LOWER_CUP_USED = FindingType(
    "lower_cup_used", "note", "the top cup has too few good records", "Check the top cup."
)
COARSE_GUSTS = FindingType(
    "coarse_gusts",
    "note",
    "a cup gives too few pulses for its gusts to be exact",
    "Use a cup with more pulses for each turn. Its means are not affected.",
)


def _day(mast: Mast, time: int) -> str:
    return local(time, find_zone(mast.dataset.timezone))[:10]


def _failed(mast: Mast, sensor: Screened) -> Iterator[Finding]:
    name, aside = sensor.channel.name, ("shadow", "excluded", "drift")
    faults = [effect for effect in sensor.effects() if effect.rule not in aside]
    share = sum(fault.count for fault in faults) / len(sensor.values)
    periods = [
        f"{'blank' if failure.rule == 'blank' else f'flagged as {failure.rule}'} from "
        f"{_day(mast, failure.start)} to {_day(mast, failure.end - 1)}"
        for failure in failures(sensor, mast.dataset)
        if failure.rule != "drift"
    ]
    sentences = [f"{name} is {listed(periods, 3)}."] if periods else []
    if share > 0.1:
        rule = max(faults, key=lambda fault: fault.count).rule
        sentences.append(
            f"Quality control left out {number(share, '.0%')} of {name}, "
            f'mostly by the rule "{rule}".'
        )
    if sentences:
        yield FAULTY_SENSOR(" ".join(sentences))


def _drift(mast: Mast, cup: Screened) -> Finding:
    name, rows = cup.channel.name, np.flatnonzero(cup.flagged("drift"))
    size, (first, last) = float(np.median(cup.drift[rows])), mast.dataset.time[rows[[0, -1]]]
    reads = (
        f"From about {_day(mast, first)} to {_day(mast, last)}, {name} reads "
        f"{number(abs(size), '.0%')} {'low' if size < 0 else 'high'}"
    )
    other = only_witness(mast, cup)
    if not (other and name in mast.disputed):
        against = f"{other.channel.name} and the reference" if other else "the other cups"
        return CUP_DRIFT(f"{reads} against {against}, so those records are left out.")
    found = CUP_DRIFT(
        f"{reads}, or else {other.channel.name} reads {number(1 / (1 + size) - 1, '.0%')} high. "
        "With two cups and no reference that decides, gustflow cannot tell which. A figure that "
        f"is not given both ways rests on {other.channel.name} for that time, only because wear "
        "slows a cup.",
        remedy="Check both cups and whether one was replaced. Leave out the faulty one with "
        "`exclude=`, or add `long_term=`.",
    )
    return replace(found, reason="one of two cups has changed, and the data cannot tell which")


def _cup(mast: Mast, cup: Screened) -> Iterator[Finding]:
    name, (low, high) = cup.channel.name, RANGES["wind_speed"]
    if cup.flagged("drift").any():
        yield _drift(mast, cup)
    if impossible := int(((cup.values < low) | (cup.values > high)).sum()):
        yield IMPOSSIBLE_SPEEDS(
            f"{name} has {counted(impossible, 'impossible speed')} in its statistics."
        )
    if (step := cup.channel.coarse_gust_step) and cup.series.gust is not None:
        yield COARSE_GUSTS(f"The 3 s gusts of {name} move in steps of {step:.2g} m/s.")


def _pairs(mast: Mast, cups: list[Screened]) -> Iterator[Finding]:
    time = mast.dataset.time
    for one, other in combinations(cups, 2):
        if same_height(one.channel, other.channel):
            days, ratio = daily_log_ratio(time, one.values, other.values)
            if len(days) >= 7 and abs(apart := float(np.expm1(np.median(ratio)))) > 0.06:
                yield CUPS_DISAGREE(
                    f"{one.channel.name} reads {number(apart, '+.0%')} against "
                    f"{other.channel.name}, at the same height."
                )
    for one, other in combinations(measuring(mast.sensors, "wind_direction"), 2):
        if shift := vane_shift(time, one.values, other.values, mast.top.speed):
            yield VANE_SHIFT(
                f"About {_day(mast, shift[0])}, {one.channel.name} turns by {shift[1]:+.0f}° "
                f"against {other.channel.name}. The rose may be turned from then on."
            )


def check_sensors(mast: Mast) -> Iterator[Finding]:
    cups = measuring(mast.sensors, "wind_speed")
    for cup in cups:
        yield from _cup(mast, cup)
    if mast.shear and mast.implausible_shear:
        yield UNUSUAL_SHEAR(
            f"The measured shear, α = {mast.shear.alpha:.2f}, is outside the usual 0 to 0.4, so it "
            "is not used to reach a hub."
        )
    yield from _pairs(mast, cups)
    for sensor in mast.sensors:
        yield from _failed(mast, sensor)
    highest = max(cup.channel.height_m or 0 for cup in cups)
    if highest > 1.06 * (mast.top.height_m or 0):
        yield LOWER_CUP_USED(
            f"There are too few good records at {highest:g} m, so the assessment rests on "
            f"{mast.top.name}."
        )
