"""What a column of a rig's readings may hold, and how each is recognised."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...core.units import find_unit
from ...datafiles.columns.roles import Role

#: A reading in another dimension than its role's: the unit to read it in, and the factor after.
CONVERSIONS = {
    ("Pa", "length"): ("m", 9810.0),
    ("m", "pressure"): ("mH2O", 1.0),
    ("rpm", "frequency"): ("Hz", 60.0),
}
#: Roles that a unit alone suggests, if no other column has them.
BY_DIMENSION = {
    "rotation": "speed",
    "flow": "flow",
    "volume": "volume",
    "torque": "torque",
    "pressure": "pressure",
    "voltage": "voltage",
    "current": "current",
    "power": "shaft_power",
}

#: Any of these gives a power.
POWERS = {"torque", "force", "shaft_power", "voltage", "electrical_power"}
#: The readings of a venturi or an orifice plate.
VENTURI = ("venturi_inlet", "venturi_throat", "venturi_drop")


@dataclass(frozen=True)
class RigRole:
    """A role, with the words that show it. Its own name always does.

    Each word is a short pattern that is looked for in the heading, as `headings.words` spells it:
    "W1 - W2" is "w1 w2".
    """

    name: str
    #: The unit in which it is held. Shares and text have none.
    unit: str | None
    words: tuple[str, ...]
    #: Whole headings, in which case counts.
    symbols: tuple[str, ...] = ()
    #: Words that show the column to be something else, each with a heading that needs it.
    unless: Mapping[str, str] = field(default_factory=dict)
    #: The dimensions that a column's unit may have, besides that of `unit`.
    other_dimensions: tuple[str, ...] = ()

    def as_role(self) -> Role:
        held = find_unit(self.unit or "%")
        own_name = "^" + self.name.replace("_", " ?") + "$"
        return Role(
            name=self.name,
            words="|".join((own_name, *self.words)),
            dimensions=(held.dimension if held else "", *self.other_dimensions),
            symbols="|".join(self.symbols),
            unless="|".join(self.unless),
        )


def _either(*words: str) -> str:
    return f"({'|'.join(words)})"


def _both(first: str, second: str) -> str:
    """Match a heading that has both, in either order."""
    return f"^(?=.*{first})(?=.*{second})"


_RUN = _either("run", "name", "id", "test", "trial", r"exp\w*", "obs", "s", "sl", "sr", "serial")
_SPEED = _either("speed", "rpm", r"\bn")
_START = _either("start", "before", "initial", "1")
_END = _either("end", "after", "final", "2")
_TAP = _either("venturi", "orifice", "manomet", "limb")
_PULL = _either("force", "weight", r"\bload", r"\bmass", "tension")
_W1_MINUS_W2 = r"\b[wtf] ?1 [wtf] ?2$"
#: A brake's reading from which the balance has been taken off.
NET_PULL = _either(r"\bnet", "effective", "^δ", r"\bw s$", _W1_MINUS_W2)

_NOT_A_TAP = {
    r"\bdia": "Throat diameter",
    "area": "Throat area",
    "flow": "Venturi flow 1",
    "discharge": "Orifice discharge 2",
    "turbine": "Manometer at turbine inlet",
    "draft": "Draft tube manometer, left",
    "vacuum": "Vacuum manometer, right",
}
_NOT_AT_THE_TURBINE = {
    "venturi": "Venturi pressure",
    "orifice": "Orifice head",
    "manomet": "Manometer head",
    "throat": "Throat pressure",
    "differential": "Differential pressure",
    r"\bdiff": "Head diff",
    "atmos": "Atmospheric pressure",
    "baro": "Barometric pressure",
    "ambient": "Ambient pressure",
    "absolute": "Absolute pressure",
    r"\babs\b": "Pressure abs",
    "loss": "Head loss",
    "drop": "Pressure drop",
    "pump": "Pump head",
}
_NOT_THE_GENERATOR = {
    "pump": "Pump current",
    "motor": "Motor current",
    "batt": "Battery voltage",
    "field": "Field current",
    "supply": "Supply voltage",
}

#: The first that fits is taken, so the more particular come first.
RIG_ROLES = (
    RigRole(
        "label",
        None,
        words=(
            f"^{_RUN}? ?(no|number|id)?$",  # Trial, Sl. No., #
            "^(reading|observation|point) (no|number)$",
        ),
    ),
    RigRole("notes", None, words=("^(field )?(note|comment|remark|observation)s?$",)),
    RigRole(
        "result",
        None,
        words=(
            r"\bunit\b",
            "specific",
            "theor",
            "ideal",
            "coefficient",
            r"\bcd\b",
            "^[nqpt] ?(11|ed|u)$",  # N11, Q_ED, Pu
            "^k [qhps]$",  # K_Q
            "(hydraulic|water|input|available) (horse ?)?power",
            "power input",
            "^[iw] ?h? ?p$",  # I.P., WHP
            "uncertainty",
            "error",
            r"\bstd\b",
            "u95$",
            "speed ratio",
            "velocity(?<!angular velocity)",  # Jet velocity. An angular velocity is the speed.
        ),
        symbols=("P_?in", "P_?hyd", "P_?h", "P_?w"),
        other_dimensions=("power", "flow", "rotation", "speed", "length", "torque", "pressure"),
    ),
    RigRole("generator_efficiency", None, words=(r"(gen\w*|alternator) (eff|eta|η)",)),
    RigRole("efficiency", None, words=(r"\beff", r"\beta\b", "η")),
    RigRole("pump_power", "W", words=("pump.*power", "pump.*input")),
    RigRole("pump_flow", "m³/s", words=("^pump$", "pump flow", "pump rate")),
    RigRole(
        "brake_arm",
        "m",
        words=(
            r"\barm\b",
            "lever",
            _both(_either("brake", "drum", "pulley", "effective"), "radius"),
        ),
    ),
    RigRole(
        "drum_diameter",
        "m",
        words=(_both(_either("brake", "drum", "pulley"), r"\bdia"),),
        unless={"rope": "Brake rope diameter"},
    ),
    RigRole(
        "penstock_diameter",
        "m",
        words=("^penstock$", "(penstock|pipe) ?(dia|bore)"),
        unless={"outlet": "Outlet pipe diameter"},
    ),
    RigRole("nozzle_ratio", None, words=("^nozzle$", "^opening$", "nozzle ?ratio", "area ?ratio")),
    RigRole(
        "nozzle_diameter",
        "m",
        words=("^nozzle$", "(nozzle|jet) (dia|bore|size)", "dia.*(nozzle|jet)"),
    ),
    RigRole("notch_angle", "deg", words=("notch angle",)),
    RigRole(
        "opening",
        None,
        words=(
            "opening",
            "spear",
            "needle",
            "guide vane",
            "wicket",
            r"\bgate",
            r"\bgvo?\b",  # GV and GVO, for the guide vanes' opening
            "(nozzle|valve|vane) (pos|set)",
        ),
        other_dimensions=("length", "angle"),
    ),
    RigRole(
        "runner_name",
        None,
        words=(
            "^(runner|wheel|rotor|turbine|blade|bucket) (name|type|design|model|id|no|number)$",
            "^(name|type) of (runner|wheel|rotor|turbine|blade|bucket)$",
        ),
    ),
    RigRole(
        "runner_diameter",
        "m",
        words=("^runner$", "^diameter$", "(runner|wheel|rotor) ?dia"),
        symbols=("D", "d"),
    ),
    RigRole(
        "n_max",
        "rpm",
        words=(f"{_SPEED} ?max", rf"max\w* ?{_SPEED}", f"highest ?{_SPEED}"),
        other_dimensions=("frequency",),
    ),
    RigRole(
        "n_min",
        "rpm",
        words=(f"{_SPEED} ?min", rf"min\w* ?{_SPEED}", f"lowest ?{_SPEED}"),
        other_dimensions=("frequency",),
    ),
    RigRole(
        "speed",
        "rpm",
        words=(
            "speed",
            r"\brpm\b",
            "^n ?mean$",
            "tacho",
            "rotation",
            "revolution",
            "angular",
            "^velocidad( de giro)?$",
        ),
        symbols=("N", "n", "ω"),
        unless={
            "pump": "Pump speed",
            "motor": "Motor speed",
            r"\bjet": "Jet speed",
            "wind": "Wind speed",
            r"\btip": "Tip speed",
            "runaway": "Runaway speed",
        },
        other_dimensions=("frequency",),
    ),
    RigRole(
        "notch_head",
        "m",
        words=("notch", "weir", "hook ga", "point ga"),
        unless={
            "initial": "Initial hook gauge reading",
            "final": "Final hook gauge reading",
            "rectang": "Head over rectangular notch",
            "trapez": "Head over trapezoidal weir",
            "cipol": "Cipolletti weir head",
            "width": "Notch width",
            "length": "Weir length",
        },
    ),
    RigRole(
        "venturi_drop",
        "Pa",
        words=(
            _both(_TAP, _either("diff", "drop", "deflection", "δ")),
            _both(_TAP, "1 [hp]? ?2$"),  # Manometer h1 - h2
            r"^(δ|delta |d) ?[ph]\b",  # Δp, dH
        ),
        unless=_NOT_A_TAP,
        other_dimensions=("length",),
    ),
    RigRole(
        "venturi_inlet",
        "Pa",
        words=(_both(_TAP, _either("inlet", "upstream", "left", "1$")),),
        symbols=("h_?1",),
        unless=_NOT_A_TAP,
        other_dimensions=("length",),
    ),
    RigRole(
        "venturi_throat",
        "Pa",
        words=("throat", _both(_TAP, _either("outlet", "downstream", "right", "2$"))),
        symbols=("h_?2",),
        unless=_NOT_A_TAP,
        other_dimensions=("length",),
    ),
    RigRole(
        "volume",
        "m³",
        words=(r"\bvol\b", r"\bvolume\b", "collected", "^(bucket|container|balde)$", "^volumen"),
        symbols=("V",),
    ),
    RigRole(
        "flow",
        "m³/s",
        words=("flow", "discharge", "^caudal$"),
        symbols=("[Qq]_?", "[Qq]_?a", "[Qq]_?act"),
        unless={
            "pump": "Pump discharge",
            "time": "Flow time",
            "pres": "Discharge pressure",
            "head": "Discharge head",
        },
    ),
    RigRole(
        "duration",
        "s",
        words=(r"\btime\b", "runtime", "^(stopwatch|tiempo)$"),
        symbols=("T", "t"),
        unless={
            "date": "Date and time",
            "stamp": "Time stamp",
            "clock": "Clock time",
            "start": "Start time",
            "end": "End time",
            "of day": "Time of day",
        },
    ),
    RigRole(
        "time",
        "s",
        words=("time", "elapsed", "clock", "date", "^sec$", "^seconds$", "^millis$", "^epoch$"),
    ),
    RigRole("sump_start", "m", words=(f"sump {_START}", f"sump level {_START}")),
    RigRole("sump_end", "m", words=(f"sump {_END}", f"sump level {_END}")),
    RigRole("level_start", "m", words=(f"level ?{_START}", "start ?level", "initial ?level")),
    RigRole("level_end", "m", words=(f"level ?{_END}", "end ?level", "final ?level")),
    RigRole("rise", "m", words=(r"\brise\b",)),
    RigRole("sump", "m", words=("sump (level|depth)", "lower tank (level|depth)")),
    RigRole(
        "reservoir",
        "m",
        words=("reservoir (level|depth)", "tank (level|depth)", "^level$", "^water level$"),
    ),
    RigRole(
        "vacuum",
        "Pa",
        words=(
            r"\bvac\b",
            r"\bvacc?uu?m\b",  # Vacuum, and the common misspelling Vaccum
            "suction",
        ),
        unless=_NOT_AT_THE_TURBINE,
        other_dimensions=("length",),
    ),
    RigRole(
        "outlet_pressure",
        "Pa",
        words=(
            "(outlet|exit|draft|draught|downstream).*(pres|gauge|head)",  # Draft tube gauge
            r"(pres|\bpr\b).*(\bout|exit|2$)",  # Pressure at outlet, Pr. gauge 2
        ),
        symbols=("(P|p|PT)_?2", "(P|p|PT)_?out"),
        unless=_NOT_AT_THE_TURBINE,
        other_dimensions=("length",),
    ),
    RigRole("gross_head", "m", words=("gross head", "static head")),
    RigRole(
        "pressure",
        "Pa",
        words=(
            "pressure",
            "^presion( de entrada)?$",
            r"\bpress?\b",
            r"\bpr\b",
            "^(inlet )?gauge( reading)?$",
            "^(inlet )?gauge at (the )?(inlet|nozzle)$",
        ),
        symbols=("(P|p|PT)_?", "(P|p|PT)_?[1ig]"),
        unless=_NOT_AT_THE_TURBINE,
        other_dimensions=("length",),
    ),
    RigRole(
        "net_head",
        "m",
        words=(r"\bhead\b", "^(altura|salto|caida) net[ao]$"),
        symbols=("H", "h", "H_?n", "H_?net"),
        unless=_NOT_AT_THE_TURBINE,
        other_dimensions=("pressure",),
    ),
    RigRole(
        "torque",
        "N·m",
        words=("torque", "moment", "^par( motor)?$"),
        symbols=("T", "M", "τ"),
        unless={"tare": "Tare torque", "friction": "Friction torque"},
    ),
    RigRole(
        "spring",
        "N",
        words=("spring", "slack", "balance", f"{_PULL}.*2$", "dial.*2$"),
        symbols=("S", "[FSTW]_?2"),
        unless={"1$": "Spring balance 1", NET_PULL: "Net spring load"},
    ),
    RigRole(
        "force",
        "N",
        words=(
            _PULL,
            "^(fuerza|peso)$",
            "tight",
            "(spring|balance|dial).*1$",
            r"^δ ?[wf]\b",  # ΔW
            "^w s$",  # W - S
            _W1_MINUS_W2,
        ),
        symbols=("F", "W", "m", "[FSTW]_?1"),
        unless={"of (the )?hanger": "Weight of the hanger"},
    ),
    RigRole("voltage", "V", words=("volt",), symbols=("V", "U", "E"), unless=_NOT_THE_GENERATOR),
    RigRole(
        "current",
        "A",
        words=("current", r"\bamp"),
        symbols=("I", "i", "A"),
        unless=_NOT_THE_GENERATOR,
    ),
    RigRole(
        "electrical_power",
        "W",
        words=(r"\belec", "generat", "alternator", r"\bload", "wattmeter"),
        symbols=("P_?e", "P_?el", "P_?elec"),
    ),
    RigRole(
        "shaft_power",
        "W",
        words=(
            r"(shaft|brake|mech\w*|turbine) (horse ?|output )?power",
            "shaft output",
            "^b ?h? ?p$",  # B.P., BHP
        ),
        symbols=("P_?s", "P_?m", "P_?b", "P_?shaft", "P_?mech"),
    ),
)
ROLES = tuple(role.as_role() for role in RIG_ROLES)
UNITS = {role.name: role.unit for role in RIG_ROLES}
