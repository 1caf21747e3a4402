"""A field for each key of an option that takes KEY=VALUE. It is named `option.key`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ....assessment.references import READING_KEYS
from ....config.rig import RigConfig
from ....config.settings import Key, keys_of
from ....config.study import Study
from ....core.options import Option, declared_options
from ....datafiles.options import FileOptions

#: The study's keys that take a result from the page, and the topic of that result.
RESULTS = {"setting.wind.assessment": "wind", "setting.hydro.assessment": "river"}

#: The keys, or the starts of keys, that have no field. Most have an option of their own.
_LEFT_OUT = (
    *("matrix.", "window", "assumed_efficiency", "shaft_power", "speed_", "pump.power"),
    *("wind.options", "hydro.options", "solar.options", "solar.assessment", "solar.turbine"),
    "hydro.count",
)
_FILES = ("hourly", "sunshine")
_REQUIRED = ("economics.tariff", "economics.rate")
_UNFOLDED = (
    *("runner_diameter", "net_head", "gross_head"),
    *("demand.daily", "wind.assessment", "hydro.assessment", *_REQUIRED),
)
_GROUPS = {"notch": "V-notch", "outlet": "Outlet gauge", "accuracy": "Accuracy of instruments"}
_MONTHS = "Twelve values, January first, with commas between them"

#: By a key, by its last part, or by its table.
_HELP = {
    "runner_diameter": "Such as 200mm. A column of the sheet overrules it.",
    "nozzle_ratio": "The nozzle's area over the penstock's, such as 0.4.",
    "net_head": "After losses, such as 6m, where no column gives it.",
    "gross_head": "From the reservoir's outlet down to the shaft. It needs the penstock's length.",
    "pressure_height": "Of the gauge above the shaft.",
    "inertia": "Of the runner, shaft and flywheel, in kg·m².",
    "density": "Of the water, in kg/m³.",
    "gravity": "In m/s².",
    "diameter": "Inside, such as 50mm or 1.2m.",
    "length": "Such as 1.5m.",
    "width": "Of a box, such as 80cm.",
    "shape": "A cylinder needs its diameter, and a box its length and width.",
    "table": 'Pairs of level and volume, as [["0 m", "0 L"], ["1 m", "950 L"]].',
    "sensor_height": "Of a level sensor above the floor, or above the point of the V.",
    "outlet_height": "Of the outlet above the floor.",
    "pump_flow": "What the pump returns during runs, such as 2L/s.",
    "angle": "In degrees.",
    "inlet_diameter": "Such as 50mm.",
    "throat_diameter": "Such as 25mm.",
    "coefficient": "Of discharge, such as 0.98.",
    "manometer": "The liquid whose height is read.",
    "pump.flow": "What it lifts, such as 2L/s. It needs the pump's power.",
    "friction": "The formula for the pipe's loss.",
    "hazen_williams_c": "For that formula.",
    "roughness": "Of the wall, for Darcy-Weisbach, such as 0.01mm.",
    "fittings": "Each one's K, or entry, gate valve or elbow, with commas between them.",
    "reducers": "The bores through which the pipe steps down, such as 75mm, 50mm.",
    "height": "Above the shaft. By default that of the inlet gauge.",
    "arm": "From the shaft to where the force acts, such as 250mm.",
    "drum_diameter": "For a rope or belt brake, in place of the arm, such as 300mm.",
    "rope_diameter": "Or the belt's thickness, such as 12mm.",
    "hanger": "The weight of the hanger or pan, if the readings leave it out, such as 1kg.",
    "offset": "The torque in N·m with no water on the runner.",
    "slope": "What each rpm adds to that, in N·m.",
    "efficiency": "Such as 80%.",
    "accuracy": "Such as 0.5%, from its data sheet.",
    "name": "The village's name, for the report.",
    "currency": "With any but USD, each plant needs its own cost.",
    "timezone": "Such as Asia/Kathmandu. It is needed if a file is in UTC.",
    "tariff": "The price of one kWh, such as 0.10.",
    "economics.rate": "For a year, such as 10%.",
    "years": "The project's life.",
    "author": "Who made the report.",
    "organisation": "The author's organisation.",
    "om": "As a share of revenue.",
    "daily": "The village's use in a day, such as 300kWh. Other ways are under Demand.",
    "annual": "Such as 110MWh, in place of the daily demand.",
    "monthly": f"{_MONTHS}, in kWh.",
    "hourly": "24 values in kW from midnight, with commas between them. A file overrules them.",
    "wind.assessment": "Assess a mast's data under Wind first.",
    "hydro.assessment": "Assess a stream's flows under River first.",
    "turbine": "One of those in the result. By default the best.",
    "count": "How many such plants. The other figures are for one.",
    "rated_power": "Such as 10kW, for a plant with no result.",
    "capacity_factor": "Such as 17%, or 15% to 20%. By default a published range.",
    "annual_energy": "Such as 15MWh.",
    "monthly_energy": f"{_MONTHS}, in kWh.",
    "monthly_shape": f"{_MONTHS}, on any scale.",
    "life_years": "Until it is bought again.",
    "cost_per_kw": "One figure, or a range such as 3500 to 5000.",
    "capex": "For the whole plant, in place of the cost per kW.",
    "yearly_cost": "Wages and other fixed costs.",
    "every_years": "The years between purchases of a part, such as an inverter.",
    "replacements.cost": "Of that part.",
    "replacements.cost_per_kw": "Of that part, for each kW of the plant.",
    "sunshine": "A download of hourly or daily irradiance.",
    "derating": "The share of the panels' rating that is delivered. Default: 80%.",
    "capacity": "Such as 150kWh.",
    "cost_per_kwh": "One figure, or a range such as 300 to 400.",
    "yearly_cost_per_kwh": "Its upkeep.",
    "cycles": "The full cycles that it lasts for.",
    "battery.rate": "The share of its capacity that can go in or out in an hour.",
    "loss": "Each way.",
    "least_charge": "The share that is never drawn.",
    "initial_charge": "By default, what the end of the year leaves.",
    "served": "Find the cheapest mix that serves this share of the demand, such as 95%.",
    "search.solar": "Such as 0kW to 100kW.",
    "search.wind": "A number of turbines, such as 0 to 4.",
    "search.battery": "Such as 0kWh to 400kWh.",
    "steps": "The sizes to try in each range.",
}


def _help(name: str, key: Key) -> str:
    table, _, rest = name.partition(".")
    places = ["accuracy"] if table == "accuracy" else [name, rest, name.rpartition(".")[2]]
    text = next((_HELP[place] for place in places if place in _HELP), "")
    if key.default and not isinstance(key.default, tuple):
        return f"{text} Default: {key.default:{'g' if isinstance(key.default, float) else ''}}."
    return text


def _settings(keys: Mapping[str, Key]) -> Iterator[tuple[str, Option]]:
    for name, key in keys.items():
        if name.startswith(_LEFT_OUT):
            continue
        table = name.partition(".")[0] if "." in name else "other sizes"
        option = Option(
            metavar={"text": "TEXT", "list": "VALUE,…"}.get(key.kind, "AMOUNT"),
            help=_help(name, key),
            parse=str,
            group=None if name in _UNFOLDED else _GROUPS.get(table, table.capitalize()),
            repeatable=False,
            required=name in _REQUIRED,
            names_file=name.endswith(_FILES),
            choices=key.choices,
        )
        yield f"setting.{name}", option


def _reading(start: str, options: Mapping[str, Option], group: str) -> dict[str, Option]:
    return {f"{start}.{name}": replace(option, group=group) for name, option in options.items()}


def keyed_fields(topic: str) -> dict[str, Option]:
    if topic == "rig":
        # Free text in a rig's table names a channel, which a column's menu does here.
        keys = keys_of(RigConfig)
        return dict(_settings({n: k for n, k in keys.items() if k.kind != "text" or k.choices}))
    if topic == "study":
        sunshine = _reading("setting.solar.options", declared_options(FileOptions), "Sunshine file")
        return dict(_settings(keys_of(Study))) | sunshine
    if topic in ("wind", "river"):
        other = "catchment" if topic == "wind" else "height"
        own = {name: option for name, option in READING_KEYS.items() if name != other}
        return _reading("long_term_option", own, "Reading a reference")
    return {}
