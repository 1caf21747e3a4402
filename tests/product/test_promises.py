"""The public surface equals promises.txt, to which lines may only be added."""

import importlib
import inspect
import json
import re
import shlex
import shutil
import typing
from dataclasses import fields, replace

import numpy as np
import pytest

from benchmarks.campaigns import CURVE, YEAR, Site, dataset, weather
from benchmarks.samples import station_traces
from gustflow.app.web.application import create_app
from gustflow.assessment import assess_river, assess_wind
from gustflow.config import buses, devices, load_station, rig, sections, simulation, uplinks
from gustflow.config.catalogue import profile_names
from gustflow.config.study import Study
from gustflow.config.toml import Section
from gustflow.config.turbines import TurbineFile
from gustflow.core.times import HOUR, iso
from gustflow.datafiles.layouts.model import SITE_KEYS, ColumnRule, Layout
from gustflow.simulators.river import daily_flows
from gustflow.storage import open_log
from support import reference
from support.dashboards import ask, dashboard, running, send
from support.environment import ROOT
from support.findings import finding_types
from support.masts import mast, sensor
from support.promises import assert_promised, promised_keys
from support.rivers import write_daily

PACKAGES = ("analysis", "assessment", "config", "core", "daq", "reports", "simulators", "storage")
MONEY = "--capex 3500/kW --tariff 0.2 --rate 10% --replace 800@5"
JSON_COMMANDS = [
    *("profiles", "check station.toml --simulate", "simulate station.toml --duration 0.1s"),
    *("replay demo.db", "sessions demo.db", "events rig.db", "status demo.db", "verify demo.db"),
    *("rescue demo.db --into whole.db", "collect demo.db --into home.db"),
    *("mark rig.db list", "import river.csv --into new.db", f"wind year.db {MONEY}"),
    *("rig rig.db", "scale rig.db --head 12m", f"river river.csv --gross-head 30 {MONEY}"),
    *(f"economics --energy 9000 --rated-power 2kW {MONEY}", "compare study.toml"),
]


def parameters(name, function):
    yield name
    listed = [
        parameter
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    for place, parameter in enumerate(listed, 1):
        position = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{place}:"
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        yield f"{name}({position}{parameter.name}{default})"


def members(name, kind, documented):
    for member in documented & {*dir(kind), *getattr(kind, "__annotations__", ())}:
        if inspect.isfunction(method := getattr(kind, member, None)):
            yield from parameters(f"{name}.{member}", method)
        else:
            yield f"{name}.{member}"


def own_types(hint):
    if inspect.isclass(hint) and hint.__module__.startswith("gustflow."):
        yield hint
    for inner in typing.get_args(hint):
        yield from own_types(inner)


def python_surface():
    pages = "".join(
        (ROOT / "docs" / page).read_text("utf-8") for page in ("api.md", "simulators.md")
    )
    for package in PACKAGES:
        module = importlib.import_module(f"gustflow.{package}")
        for short in module.__all__:
            name, thing = f"{package}.{short}", getattr(module, short)
            assert re.search(rf"\b{short}\b", pages), f"{name} is not in the docs"
            if inspect.isfunction(thing):
                yield from parameters(name, thing)
                row = "".join(re.findall(rf"(?m)^\|[^|]*`{short}\(.*", pages))
                for kind in own_types(inspect.signature(thing).return_annotation):
                    shown = set(re.findall(r"`(\w+)", row.split("|", 2)[-1]))
                    yield from members(f"{name}()", kind, shown)
            elif issubclass(thing, Exception):
                yield from (f"{name} is {base.__name__}" for base in thing.__mro__[1:-2])
            elif short == "Station":
                yield from members(name, thing, {"name", "path", "database"})
            else:
                yield from parameters(name, thing)
                shown = thing.__annotations__ if short == "Fault" else re.findall(r"`(\w+)", pages)
                yield from members(name, thing, set(shown))


def test_python():
    assert_promised("python ", python_surface())


def test_the_columns_of_frames(demo_folder):
    with open_log(demo_folder / "demo.db") as log:
        tables = ("sessions", "channels", "samples", "records", "events")
        found = [f"{name} {column}" for name in tables for column in getattr(log, name)()]
    assert_promised("frame ", found)


def test_commands():
    found = []
    for name, command in reference.commands().items():
        arguments = [parameter for parameter in command.params if not reference.flags(parameter)]
        found += [
            name,
            *(f"{name} {n}:{parameter.name}" for n, parameter in enumerate(arguments, 1)),
        ]
        found += [
            f"{name} {flag}{'' if parameter.is_flag else ' VALUE'}"
            for parameter in command.params
            if not parameter.hidden
            for flag in reference.flags(parameter)
        ]
    assert_promised("command ", found)


def file_keys(model, path):
    for name, field in model.model_fields.items():
        yield (key := f"{path}{field.alias or name}")
        for inner in own_types(field.annotation):
            if issubclass(inner, Section):
                yield from file_keys(inner, f"{key}.")


def test_users_files():
    tables = {
        **{
            "station.": sections.SiteConfig,
            "rolling.": sections.Rolling,
            "storage.": sections.Storage,
        },
        **{"buses.*.": buses.Bus, "devices.*.": devices.Device, "alarms.*.": sections.Alarm},
        **{"rig.": rig.RigConfig, "simulation.": simulation.SimulationConfig},
        **{"sync.": uplinks.Sync, "mqtt.": uplinks.Mqtt, "study ": Study, "turbine ": TurbineFile},
    }
    assert_promised("key ", [key for at, table in tables.items() for key in file_keys(table, at)])
    assert_promised("profile ", profile_names())


def test_layout_keys():
    found = [key.name for key in fields(Layout)]
    found += [f"column.{key.name}" for key in fields(ColumnRule)]
    found += [f"find.{key}" for key in SITE_KEYS]
    assert_promised("layout ", found)


def test_finding_names():
    assert_promised("finding ", [kind.name for kinds in finding_types().values() for kind in kinds])


@pytest.mark.parametrize("command", JSON_COMMANDS, ids=lambda command: command.split()[0])
def test_json(command, demo_folder, gustflow, tmp_path):
    shutil.copytree(demo_folder, tmp_path, dirs_exist_ok=True)
    gustflow("init", "study")
    result = gustflow(*shlex.split(command), "--json")
    assert result.status == 0, result.err
    text = result.out.splitlines()[-1] if command.startswith("replay") else result.out
    assert_promised(f"json {command.split()[0]} ", promised_keys(json.loads(text)))


def test_json_of_the_wind_with_a_reference():
    random, hours = np.random.default_rng(3), 5 * YEAR + 48
    speeds = Site().speeds(weather(random, hours), YEAR - hours)
    directions = random.uniform(0, 360, hours)
    node = dataset({50: speeds}, YEAR - hours)
    node = replace(node, series=(*node.series, sensor("wd", directions, 50, "wind_direction")))
    cup = sensor("top", 1.1 * speeds[-YEAR:], 30)
    vane = sensor("vane", directions[-YEAR:], 30, "wind_direction")
    site = mast(cup, vane, interval=HOUR)
    result = assess_wind(site, long_term=node, turbine=CURVE, hub_height=30).to_dict()
    parts = {key: result[key] for key in ("long_term", "extreme_wind")}
    assert_promised("long-term wind ", promised_keys(parts))


def test_json_of_a_river_with_a_gauge(tmp_path):
    flows = daily_flows(6, first_year=2021).series[0].mean.round(5)
    gauge = write_daily(flows, name=tmp_path / "gauge.csv")
    site = write_daily(0.5 * flows[:365], name=tmp_path / "site.csv")
    result = assess_river(site, gross_head=20, long_term=gauge).to_dict()
    assert_promised("long-term river ", promised_keys({"long_term": result["long_term"]}))


def test_methods_and_paths():
    app = create_app(None, None)._app
    while not hasattr(app, "routes"):
        app = app.app
    found = []
    for outer in app.routes:
        if hasattr(outer, "methods"):
            found += [f"{method} {outer.path}" for method in outer.methods - {"HEAD"}]
        for route in getattr(outer, "routes", ()):
            found += [f"{method} {outer.path}{route.path}" for method in route.methods - {"HEAD"}]
    assert_promised("path ", found)


def test_routes(demo_folder, tmp_path):
    shutil.copytree(demo_folder, tmp_path, dirs_exist_ok=True)
    station, found = load_station(tmp_path / "station.toml"), []
    station.database.unlink()

    def keep(route, answer):
        found.extend(f"{route} {key}" for key in promised_keys(answer))

    with running(station, seconds_ago=30) as bench, dashboard(station.database) as client:
        bench.play(station_traces(station, 29, start=bench.time), tick=1000)
        for route, body in (("notes", {"text": "Calm"}), ("runs/start", {}), ("runs/stop", {})):
            keep(
                f"POST {route}",
                client.post(f"/api/v1/{route}", json=body).raise_for_status().json(),
            )
        for route in ("station", "values", "history", "events", "runs"):
            keep(f"GET {route}", ask(client, route))
    with dashboard(tmp_path / "year.db") as client:
        keep("GET totals", ask(client, "totals"))
        keep("GET climate", ask(client, "climate"))
    assert_promised("route ", found)


def test_answers_to_corrections_and_jobs(demo_folder, tmp_path):
    shutil.copytree(demo_folder, tmp_path, dirs_exist_ok=True)
    station, found = load_station(tmp_path / "station.toml"), []
    station.database.unlink()

    def keep(route, answer):
        found.extend(f"{route} {key}" for key in answer)
        return answer

    with running(station, seconds_ago=30) as bench, dashboard(station.database) as client:
        bench.play(station_traces(station, 29, start=bench.time), tick=1000)
        period = {"channel": "top.speed", "from": iso(bench.time - HOUR)}
        send(client, "runs/start")
        send(client, "runs/stop")
        for route, body in (
            ("flags", period),
            ("flags/undo", period),
            ("calibrations", period | {"slope": 1.02}),
            ("calibrations/undo", period),
            ("runs/edit", {"number": 1, "label": "First"}),
            ("runs/undo", {"number": 1}),
            ("runs/repeat", {"number": 1}),
            ("clock", {"time": iso(bench.time + HOUR)}),
        ):
            keep(f"POST {route}", send(client, route, **body))
        for route in ("flags", "calibrations"):
            keep(f"GET {route}", ask(client, route))
        headers = {"Content-Type": "application/octet-stream"}
        sent = client.post("/api/v1/uploads?name=flows.csv", content=b"flow", headers=headers)
        upload = {"upload": keep("POST uploads", sent.raise_for_status().json())["upload"]}
        for route, body in (("jobs/inspect", upload), ("jobs/assess", upload), ("jobs/backup", {})):
            job = keep(f"POST {route}", send(client, route, **body))
            keep("GET jobs", ask(client, "jobs", id=job["id"]))
            send(client, "jobs/cancel", id=job["id"])
        keep("refusal", client.get("/api/v1/events?limit=none").json())
    assert_promised("answer ", found)
