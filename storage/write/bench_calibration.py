"""Zeroing and calibrating a sensor from what it reads now, while a logger is recording.

Each known value is kept as an event, so the terminal and the page see the same points. Applying
their line makes an ordinary calibration.
"""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...analysis.rig.flow import DRAINS, FILLS
from ...analysis.rig.from_config import make_setup
from ...analysis.rig.point import STANDSTILL_RPM
from ...analysis.rig.tanks import Tank
from ...config.rig import RigConfig, RunSettings
from ...core.arrays import Floats
from ...core.channels import Calibration, Channel
from ...core.errors import InputError
from ...core.options import error_context
from ...core.times import SECOND
from ...core.units import parse_amount
from ...core.words import counted
from ..read.log import Log
from ..tables.runs import current_run, rig_config
from ..tables.sessions import Session
from .editor import Editor
from .events import add_event

POINT = "calibration_point"
#: A reading is the mean over this time.
_AVERAGED = 4 * SECOND
#: The quantities that read zero on an idle rig, each with a change that may be only rounding.
_ZEROED = {"force": 0.2, "torque": 0.03, "pressure": 5.0, "flow": 5e-5, "current": 0.05}
_LEVELS = {"distance": 0.003, "level": 0.003}
_FEWEST_POINTS = 3
#: Points that scatter by over this share of their range hold a slip.
_MOST_SCATTER = 0.03
#: A line this steep, through readings that differ by little more than rounding, follows a drift.
_STEEPEST = 10
#: In metres. A tank's level may wander so far within one reading's time while no water runs.
_STILL_LEVEL = 0.005


class Point(NamedTuple):
    #: In the channel's unit, or in litres for a tank.
    known: float
    #: As recorded, before any calibration.
    reading: float


@dataclass(frozen=True)
class Fit:
    """A channel's points so far, and their line: value = reading × slope + offset."""

    channel: Channel
    unit: str
    points: list[Point]
    slope: float = math.nan
    offset: float = math.nan
    #: How far each point lies from the line, in the channel's unit.
    residuals: tuple[float, ...] = ()
    #: Why the line cannot be applied yet.
    problem: str = ""

    @property
    def scatter(self) -> float:
        """The standard deviation of the points about the line."""
        freedom = len(self.residuals) - 2
        return math.hypot(*self.residuals) / math.sqrt(freedom) if freedom > 0 else math.nan

    def line(self) -> str:
        if math.isnan(self.scatter):
            return ""
        unit = self.channel.unit
        return (
            f"The line through {len(self.points)} points has slope {self.slope:.5g} and offset "
            f"{self.offset:.4g} {unit}, with a scatter of {self.scatter:.2g} {unit}."
        )

    def lines(self) -> list[str]:
        points = [
            f"{known:.5g} {self.unit} read {reading:.5g} {self.channel.unit}."
            for known, reading in self.points
        ]
        return [*points, *filter(None, [self.line(), self.problem])]


def calibrated_by_doing(log: Log) -> dict[str, str]:
    """Return the rig's channels that can be zeroed or filled, each with "zero" or "tank"."""
    sessions, known = log.sessions(), log.channels()
    rig = (rig_config(log, sessions[-1].id) if sessions else None) or RigConfig()
    return {
        name: "tank" if role in ("reservoir", "sump") else "zero"
        for role, name in sorted(
            rig.channels.items(), key=lambda it: it[0] not in ("force", "torque")
        )
        if name in known and (role in ("reservoir", "sump") or known[name].quantity in _ZEROED)
    }


def zero(editor: Editor, log: Log, name: str, since: int | None = None) -> list[str]:
    """Make a channel's present reading zero, from now or from `since`. Its slope is kept."""
    (channel,) = log.numbered([name]).values()
    if channel.quantity not in _ZEROED:
        raise InputError(f"{name} does not read zero on an idle rig, so it cannot be zeroed.")
    session = _idle_session(log)
    now = _in_force(channel, session.end)
    reading = _steady_reading(log, session, channel)
    start = _start(session) if since is None else since
    done = editor.calibrate(name, Calibration(start, now.slope, -now.slope * reading + 0.0))
    was = now.slope * reading + now.offset
    return [f"{name} read {was:.4g} {channel.unit}, and now reads 0.", *done]


def add_point(log: Log, name: str, known: str) -> Fit:
    """Note what a channel reads now, beside its true value or the volume poured in so far."""
    fit, session = read_fit(log, name), _idle_session(log)
    with error_context("known"):
        value = _known_value(known, fit, rig_config(log, session.id) or RigConfig())
    point = Point(value, _steady_reading(log, session, fit.channel))
    return _keep(log, name, [*fit.points, point], f"A known value, {value:.5g} {fit.unit}.")


def drop_point(log: Log, name: str) -> Fit:
    if not (points := read_fit(log, name).points):
        raise InputError(f"{name} has no point to take back.")
    return _keep(log, name, points[:-1], "The last known value is taken back.")


def apply_fit(editor: Editor, log: Log, name: str, since: int | None = None) -> list[str]:
    """Make the points' line the channel's calibration, and begin afresh."""
    fit = read_fit(log, name)
    if fit.problem:
        raise InputError(fit.problem)
    start = _start(_idle_session(log)) if since is None else since
    done = editor.calibrate(name, Calibration(start, fit.slope, fit.offset))
    _keep(log, name, [], fit.line())
    return [fit.line(), *done]


def read_fit(log: Log, name: str) -> Fit:
    """Fit the points that were taken since the logger started."""
    (channel,), session = log.numbered([name]).values(), log.session()
    own = [event for event in log.events((POINT,), session.id) if event.source == name]
    points = [Point(*pair) for pair in own[-1].data["points"]] if own else []
    tank = _tank(log, session, channel)
    unit = "L" if tank else channel.unit
    if len(points) < _FEWEST_POINTS:
        more = counted(_FEWEST_POINTS - len(points), "more point")
        return Fit(channel, unit, points, problem=f"The line needs {more}.")
    known, readings = np.array(points).T
    if tank:
        first = _in_force(channel, session.end)
        known = _readings_due(tank, first.slope * readings[0] + first.offset, known - known[0])
    if not np.isfinite(known).all():
        problem = "That water would not fit in the tank. Check the volumes and the tank's size."
        return Fit(channel, unit, points, problem=problem)
    if len(set(known)) < 2 or len(set(readings)) < 2:
        problem = "The points must differ, both in their known values and in their readings."
        total = " For a tank, give the total poured so far." * bool(tank)
        return Fit(channel, unit, points, problem=problem + total)
    slope, offset = np.polyfit(readings, known, 1).tolist()
    residuals = known - (slope * readings + offset)
    fit = Fit(channel, unit, points, slope, offset, tuple(residuals.tolist()))
    if abs(slope) > _STEEPEST and np.ptp(readings) < 5 * _ZEROED.get(channel.quantity, 0):
        problem = (
            "The reading hardly changed. Check that the load is on this sensor, and its unit in "
            "the station file."
        )
    elif fit.scatter > _MOST_SCATTER * np.ptp(known):
        problem = "The points do not lie on a line. Take back the wrong one and those after it."
    elif tank and not 0.8 < slope < 1.25:
        problem = (
            "The water moved the level far more or less than the tank's size allows. Check the "
            "volumes, and the size in the station file."
        )
    else:
        return fit
    return Fit(channel, unit, points, slope, offset, fit.residuals, problem)


def _keep(log: Log, name: str, points: list[Point], text: str) -> Fit:
    add_event(log, POINT, text, {"points": points}, source=name, session=log.session())
    return read_fit(log, name)


def _known_value(text: str, fit: Fit, rig: RigConfig) -> float:
    """A mass is its weight. A bare number could be either, so only zero may go without a unit."""
    if fit.channel.quantity == "force" and (mass := re.fullmatch(r"(.*\d)\s*(k?g)", text.strip())):
        return parse_amount(mass[1], "") * (1 if mass[2] == "kg" else 0.001) * rig.gravity
    value = parse_amount(text, fit.unit)
    if value and text.strip()[-1].isdecimal():
        unit = "kg" if fit.channel.quantity == "force" else fit.unit
        raise InputError(f'give the unit, as in "{text.strip()} {unit}".')
    return value


def _tank(log: Log, session: Session, channel: Channel) -> Tank | None:
    rig = rig_config(log, session.id) or RigConfig()
    setup = make_setup(rig, RunSettings(), [channel])
    tanks = {"reservoir": setup.reservoir, "sump": setup.sump}
    return next((tank for r, tank in tanks.items() if rig.channels.get(r) == channel.name), None)


def _readings_due(tank: Tank, first: float, litres: Floats) -> Floats:
    """Return what the sensor should read once so much is added to the water that it read first."""
    level = tank.level(np.array([first]))
    levels = np.linspace(0, 20, 40_001)
    volumes = tank.shape.volume(levels)
    inside = np.isfinite(volumes)
    wanted = tank.shape.volume(np.maximum(level, 0)) + litres / 1000
    rise = np.interp(wanted, volumes[inside], levels[inside], np.nan, np.nan) - np.maximum(level, 0)
    return first - rise if tank.looks_down else first + rise


def _idle_session(log: Log) -> Session:
    if (session := log.running()) is None:
        raise InputError(f"No logger is recording to {log.path}. Start `gustflow log` first.")
    if run := current_run(log):
        raise InputError(f'"{run.label}" is still in progress. Stop it first.')
    log.wait_for_samples(log.now(session) - SECOND)
    session = log.running() or session
    rig = rig_config(log, session.id)
    speeds = _latest(log, session, rig.speed) if rig and rig.speed else np.empty(0)
    if len(speeds) and np.median(speeds) >= STANDSTILL_RPM:
        raise InputError("The shaft is turning. Close the valve, and wait until it is at rest.")
    return session


def _latest(log: Log, session: Session, name: str) -> Floats:
    start = log.now(session) - session.offset - _AVERAGED - SECOND
    batches = log.readings(session, [name], start, session.ended + 1)
    values = np.concatenate([[], *(batch[name].value for _, batch in batches if name in batch)])
    return values[np.isfinite(values)]


def _steady_reading(log: Log, session: Session, channel: Channel) -> float:
    if len(values := _latest(log, session, channel.name)) < 3:
        raise InputError(f"{channel.name} has too few readings in the last seconds. Check it.")
    noise, middle = float(np.median(abs(np.diff(values)))), float(np.median(values))
    step = (_ZEROED | _LEVELS).get(channel.quantity, 0) / abs(_in_force(channel, session.end).slope)
    least = max(step, 0.002 * abs(middle))
    usual = abs(values - middle) <= max(4 * noise, least)
    # Among a slow gauge's few readings, steps that all go one way would pass for noise.
    drifting = abs(values[-1] - values[0]) > max(least, 0.9 * abs(np.diff(values)).sum())
    if drifting or usual.mean() < 0.9 or not usual[-1]:
        raise InputError(f"{channel.name} is still changing. Wait five seconds, and try again.")
    if channel.quantity in _ZEROED and _water_runs(log, session, channel.name):
        raise InputError("Water is flowing. Close the valve, and wait until the shaft is at rest.")
    return float(values[usual].mean())


def _water_runs(log: Log, session: Session, apart_from: str) -> bool:
    """A tachometer cannot show this if it is read by eye, or if the brake holds the shaft."""
    named, known = (rig_config(log, session.id) or RigConfig()).channels, log.channels()
    for role, sign in (("flow", 0), ("reservoir", DRAINS), ("sump", FILLS)):
        if (name := named.get(role, apart_from)) == apart_from or name not in known:
            continue
        if len(values := _latest(log, session, name)) < 4:
            continue
        calibration = _in_force(known[name], session.end)
        values = calibration.slope * values + calibration.offset
        if tank := _tank(log, session, known[name]):
            first, second = np.array_split(tank.level(values), 2)
            noise = np.median(abs(np.diff(values))) / math.sqrt(len(values))
            # The halves' middles are half of the time apart.
            if sign * (np.median(second) - np.median(first)) > max(_STILL_LEVEL / 2, 6 * noise):
                return True
        elif np.median(values) > 10 * _ZEROED["flow"]:
            return True
    return False


def _in_force(channel: Channel, time: int) -> Calibration:
    earlier = [calibration for calibration in channel.calibrations if calibration.since <= time]
    return max(earlier, key=lambda calibration: calibration.since, default=Calibration())


def _start(session: Session) -> int:
    """A whole second, so that `calibrate --undo --from` can name it."""
    return session.end // SECOND * SECOND
