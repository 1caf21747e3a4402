"""What can be wrong with one run. None is a blocker, since other runs may still give an answer."""

from ...core.findings import Finding, FindingType

STALLED = FindingType(
    "stalled", "note", "the shaft did not turn", "If it should have turned, check the tachometer."
)
LEVEL_NOISE = FindingType(
    "level_within_noise",
    "caution",
    "the level changed too little to tell from its noise, so it gives no flow",
    "Run for longer, or use a narrower tank.",
)
REFILLING = FindingType(
    "refilling",
    "caution",
    "the level moved the wrong way, so it gives no flow",
    "If the pump runs during tests, state its pump_flow.",
)
FLOW_CHANGED = FindingType(
    "flow_changed",
    "caution",
    "the level's rate changed by more than a fifth during the run",
    "Did the pump or a valve switch?",
)
OUTSIDE_TANK = FindingType(
    "level_outside_tank",
    "caution",
    "the level lies outside the tank",
    "Check its size and sensor_height.",
)
NO_FLOW = FindingType("no_flow", "caution", "the flow is not above zero", "Check the flow meter.")
TANKS_DISAGREE = FindingType(
    "tanks_disagree",
    "caution",
    "the two measurements of flow differ by more than their uncertainties allow",
    "Look for a leak, a running pump or a wrong tank size.",
)
LOSSES_EXCEED_HEAD = FindingType(
    "losses_exceed_head",
    "caution",
    "the penstock's losses exceed the gross head, so no coefficient is given",
    "Check its diameter and length, and the flow.",
)
LARGE_LOSSES = FindingType(
    "large_losses",
    "caution",
    "calculated losses take over half the gross head, so the net head is poorly known",
    "A pressure gauge before the nozzle would measure it.",
)
NO_HEAD = FindingType(
    "no_head", "caution", "the pressure gives no head above zero", "Check the gauge's zero."
)
NO_VELOCITY_HEAD = FindingType(
    "no_velocity_head",
    "caution",
    "the net head leaves out v²/2g at the pressure gauge",
    "State the penstock's diameter.",
)
HAZEN_WILLIAMS_RANGE = FindingType(
    "hazen_williams_range",
    "caution",
    "Hazen-Williams is meant for pipes over 50 mm and water under 3 m/s",
    'Use `setting="penstock.friction=darcy-weisbach"`, or state that in [rig.penstock].',
)
NEGATIVE_POWER = FindingType(
    "negative_power",
    "caution",
    "the shaft power is below zero, so it gives no coefficient",
    "Check the tare and the sign.",
)
EFFICIENCY_ABOVE_ONE = FindingType(
    "efficiency_above_one",
    "caution",
    "a run gave out more power than the water brought in",
    "Check the shaft power, the flow and the head, and their units.",
)
UNSTEADY = FindingType(
    "unsteady", "caution", "a run never settled", "Repeat it, and hold the valve and load still."
)
NO_SPIN_UP = FindingType(
    "no_spin_up",
    "caution",
    "no free spin-up from rest was seen, so there is no shaft power",
    "Start the run before opening the valve, and add a flywheel if the runner is up to speed at "
    "once.",
)
SPIN_UP_TOO_FAST = FindingType(
    "spin_up_too_fast",
    "caution",
    "a spin-up has too few speed readings to give the shaft power",
    "Add a flywheel, or use a faster tachometer.",
)
MISSING = FindingType(
    "missing",
    "caution",
    "a reading or a size is missing",
    "Add it to the sheet, the options or the station file, or check its sensor.",
)
NOTCH_RANGE = FindingType(
    "notch_range",
    "caution",
    "the head over the V-notch is under 50 mm or over 1 m, where its formula does not hold",
    "Check the head's unit and zero, or use a notch of another angle.",
)
PUMP_TOO_WEAK = FindingType(
    "pump_too_weak",
    "caution",
    "the pump's stated power cannot lift this flow, so no net energy is given",
    'Check its power, and state its flow with `setting="pump.flow=FLOW"` or in [rig.pump].',
)
FLOW_EXCEEDS_NOZZLE = FindingType(
    "flow_exceeds_nozzle",
    "caution",
    "the flow is more than the nozzle can pass under that head",
    "Check the flow, the head and the nozzle's size. For several jets, state one of the same area.",
)
RIM_TOO_FAST = FindingType(
    "rim_too_fast",
    "caution",
    "the runner's rim moves faster than the water can drive it",
    "Check the runner's diameter, the head, and how many marks the tachometer counts in a turn.",
)
ZERO_ERROR = FindingType(
    "zero_error",
    "caution",
    "the torque did not read zero with the shaft at rest and no flow",
    "Zero the instrument with the brake slack, or state that reading as offset in [rig.tare].",
)
STRAYS = FindingType(
    "stray_readings",
    "note",
    "lone wild readings were left out",
    "If they keep coming, check the instrument's cable.",
)
ERRATIC = FindingType(
    "erratic_readings",
    "caution",
    "over a tenth of an instrument's readings in a run are wild",
    "Check the instrument and its cable, and repeat the run.",
)
INSTRUMENT_SILENT = FindingType(
    "instrument_silent",
    "caution",
    "an instrument was silent for over a quarter of a run",
    "Check the instrument and its cable, and repeat the run.",
)
TOO_SHORT = FindingType(
    "run_too_short",
    "caution",
    "a run was too short to give a useful uncertainty",
    "Repeat it for longer.",
)
OUTLIER = FindingType(
    "outlier",
    "caution",
    "a run disagrees with its neighbours, and was left out",
    "Look for a slip in its readings or settings, or repeat it.",
)
LOADED_SPIN_UP = NO_SPIN_UP(
    "The shaft was under load, so its spin-up does not give the shaft power.",
    remedy="Take off the load, and repeat the run.",
)

# Programs read the text of a run's warnings, which has never included these remedies.
_LEFT_OUT = {kind.remedy for kind in (STALLED, NO_FLOW, UNSTEADY, MISSING, LOADED_SPIN_UP)}
READINGS_NEEDED = FindingType(
    "readings_needed",
    "caution",
    "a logged run lacks a reading that no instrument logs",
    "Type it at the logger's prompt, on the Rig tab or with `gustflow mark LOG edit N --reading`.",
)
BAD_READINGS = FindingType(
    "bad_readings",
    "caution",
    "the readings typed for a logged run are incomplete, or contradict one another",
    "Correct the typed readings.",
)


def missing(what: str, *, minor: bool = False) -> Finding:
    text = f"There is no {what}, so figures that need it are left out."
    return MISSING(text, severity="note" if minor else None)


def as_warning(finding: Finding) -> dict[str, str]:
    """Return a finding as it stands in the `warnings` of a run or of a live step."""
    text = finding.text if finding.remedy in _LEFT_OUT else str(finding)
    return {"name": finding.name, "text": text}
