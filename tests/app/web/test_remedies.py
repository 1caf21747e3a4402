"""Whatever a message tells the user to give can be given on the page, and by its command."""

import ast
import io
import json
import math
import re
import shlex
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from gustflow.app.web.jobs.forms import TOPICS, options_of
from gustflow.app.web.jobs.jobs import Jobs
from gustflow.app.web.jobs.worker import run_job
from gustflow.app.web.wording import field_named, for_page, for_topic, label
from gustflow.assessment import assess_rig, assess_study, assess_wind
from gustflow.core.errors import InputError
from gustflow.core.options import respell
from support.dashboards import ask, dashboard, finished, job_file, send, upload, wind_file

ROOT = Path(__file__).parents[3]
#: The forms on which the messages of a folder or a file are shown. The first that fits is taken.
SHOWN_ON = {
    # The page does not scale a run, write a WAsP table, import, join, or export to a named file.
    r"\w+/rig/scale\.py|reports/wind/wasp_tab|storage/(write/importer|join/|export/formats)": (),
    r"storage/export/": ("export",),
    r"\w+/wind/": ("wind",),
    r"\w+/river/": ("river",),
    r"\w+/rig/": ("rig",),
    r"\w+/project/": ("project",),
    r"\w+/study/": ("study",),
    r"(analysis|assessment|config|core|datafiles|reports|storage|app/web)/": tuple(TOPICS),
}
#: What only Python or another command can raise, by the name of its class or function.
NOT_ON_THE_PAGE = {"ScaleOptions"}
#: The commands that a file's messages may still name, for work that the page does not do.
IN_A_TERMINAL = {
    # Looking after the log's file, and placing sessions that have ended.
    "": "rescue verify collect import clock",
    # Writing a station file, and starting its logger.
    r"config/|storage/(station_log|tables/runs)|assessment/rig/(logged|options)": (
        "init log ports profiles"
    ),
    r"storage/(write/bench_calibration|read/following)": "log",
    # Taking over a station file's calibrations.
    r"storage/(read/findings|write/new_entries)": "calibrate",
    # Turning the steady stretches of a past session into runs.
    r"assessment/rig/checks": "mark",
    # Listing a library of turbines, and making files for other commands.
    r"assessment/(wind/turbines|river/rig_curve)|datafiles/text/document": "wind rig export",
}
#: History's controls, and two parameters that are only blamed when a program has given them.
EXPORT = ("session", "start", "end", "raw", "channel", "average")
FIELDS = {topic: options_of(topic) for topic in TOPICS} | {"export": EXPORT}
BRAKE = "Speed (rpm),Weight (kg),Spring (kg),Flow (L/s),Head (m)\n600,5,1,4,10\n"
FLOWS = "date,flow (L/s)\n" + "".join(
    f"{np.datetime64('2025-01-01') + day},{200 + 100 * math.sin(day / 58):.0f}\n"
    for day in range(365)
)
STUDY = {
    "setting.economics.tariff": "0.1",
    "setting.economics.rate": "10%",
    "setting.demand.daily": "300 kWh",
}


def messages(node):
    """Yield the texts of some code, without its docstrings. A computed part becomes {}."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(
            part.value if isinstance(part, ast.Constant) else "{}" for part in node.values
        )
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    elif getattr(node, "name", None) not in NOT_ON_THE_PAGE:
        for child in ast.iter_child_nodes(node):
            yield from messages(child)


def lacking(text, topics):
    """Return what a message names that none of these forms has."""
    fields = [name for topic in topics for name in FIELDS[topic]]
    named = []
    respell(text, lambda *option: named.append(field_named(*option)[0]) or "")
    if "rig" in topics and len(topics) == 1:
        named += [f"setting.{table}.{{}}" for table in re.findall(r"\[rig\.(\w+)\]", text)]
    if topics == ("study",):
        named += [f"setting.{table}.{{}}" for table in re.findall(r" \[([a-z]+)\]", text)]
        named += [f"setting.{{}}.{key}" for key in re.findall(r" ([a-z]+_[a-z_]+)[ ,.]", text)]
    if "setting" in named and any(name.startswith("setting.") for name in fields):
        named.remove("setting")
    patterns = {name: re.escape(name).replace(r"\{\}", ".+") for name in named}
    return [name for name, it in patterns.items() if not any(re.fullmatch(it, f) for f in fields)]


def shown_messages():
    """Yield each text that could reach the page, with its file and its forms."""
    for path in (it for top in ROOT.glob("[!.]*/__init__.py") for it in top.parent.rglob("*.py")):
        name = path.relative_to(ROOT).as_posix()
        topics = next((on for place, on in SHOWN_ON.items() if re.match(place, name)), ())
        for text in messages(ast.parse(path.read_text("utf-8"))) if topics else ():
            yield name, text, topics


def commands_left(text):
    return set(re.findall(r"`gustflow ([a-z-]+)", for_page(text)))


def test_no_message_names_an_option_that_its_form_lacks_or_a_command():
    found, read = [], 0
    for name, text, topics in shown_messages():
        read += "=`" in text
        found += [f"{name}: {option} in {text!r}" for option in lacking(text, topics)]
        if "`gustflow " in text and name != "app/web/wording.py":
            allowed = [it for place, it in IN_A_TERMINAL.items() if re.match(place, name)]
            left = commands_left(text) - set(" ".join(allowed).split())
            found += [f"{name}: the command {command} in {text!r}" for command in left]
    assert read > 100 and not found, "\n".join(found)


def test_a_command_becomes_a_control_or_is_said_to_need_a_terminal():
    text = "No run.\nUse `gustflow mark a.db add --from TIME`, or so. `gustflow events` lists it."
    assert for_page(text) == (
        "No run.\nRuns are started and restored on the Rig tab, while the rig is logged. "
        "The “Notes and events” card lists it."
    )
    shown = for_page("Run `gustflow rescue a.db --into b.db`.")
    assert shown == for_page(shown) == "Run `gustflow rescue` (in a terminal)."


@pytest.mark.parametrize(
    ("text", "topic"),
    [
        ("Add `hub_height=`.", "river"),
        ('Add `setting="brake.colour=red"`.', "rig"),
        ("State it in [rig.matrix].", "rig"),
        ('Add `long_term_option="catchment=AREA"`.', "wind"),
        ("Give peak_power or more.", "study"),
    ],
)
def test_a_missing_field_is_noticed(text, topic):
    assert lacking(text, (topic,))


@pytest.mark.parametrize("topic", TOPICS)
def test_each_field_has_help_and_a_label_of_its_own(topic):
    fields = options_of(topic)
    assert len(set(map(label, fields))) == len(fields)
    assert not [name for name, option in fields.items() if not option.help.strip()]


@pytest.fixture(scope="module")
def server():
    with dashboard(None) as client:
        yield client


class Page:
    """Keeps each file that it uploads in the folder in which commands run."""

    def __init__(self, client, folder, gustflow):
        self.client, self.folder, self.gustflow = client, folder, gustflow

    def file(self, name, content):
        (self.folder / name).write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return {"upload": upload(self.client, name, content)}

    def job(self, task, topic, source, options):
        body = {"topic": topic, "options": options, **(source or {})}
        body |= {"brief": True} if task == "assess" else {}
        return finished(self.client, send(self.client, f"jobs/{task}", **body))

    def answer(self, topic, source, options, task="assess"):
        job = self.job(task, topic, source, options)
        assert job["state"] == "done", job["error"]
        return job_file(self.client, job, "answer.json").json()

    def repeated(self, topic, source, options):
        """Return the JSON of the answer's command, which must print the same answer."""
        answer = self.answer(topic, source, options)
        words = shlex.split(answer["command"])[1:]
        assert answer["answer"][:100] in " ".join(self.gustflow(*words).out.split())
        return json.loads(self.gustflow(*words, "--json").out)


@pytest.fixture
def page(server, tmp_path, monkeypatch, gustflow):
    def converse(jobs, job):
        monkeypatch.setattr(tempfile, "tempdir", str(job.folder))
        run_job(job.request | {"folder": str(job.folder)}, lambda news: jobs._update(job, news))

    monkeypatch.setattr(Jobs, "_converse", converse)
    monkeypatch.chdir(tmp_path)
    return Page(server, tmp_path, gustflow)


def test_a_brake_needs_no_station_file(page):
    sheet = page.file("runs.csv", BRAKE)
    assert "“Brake arm”" in page.job("assess", "rig", sheet, {})["error"]
    sizes = {"setting.brake.drum_diameter": "300mm", "setting.brake.rope_diameter": "12 mm"}
    (run,) = page.repeated("rig", sheet, sizes)["runs"]
    assert run["shaft_power_w"] == pytest.approx(4 * 9.80665 * 0.156 * 20 * math.pi)
    bad = page.job("assess", "rig", sheet, {"setting.brake.arm": "long"})
    assert bad["field"] == "setting.brake.arm" and bad["error"].startswith("“Brake arm”")
    bare = page.job("assess", "rig", sheet, sizes | {"setting.penstock.diameter": "2"})
    assert bare["field"] == "setting.penstock.diameter" and '"2 in"' in bare["error"]


def test_a_setting_overrules_the_station_file_and_keeps_the_rest(tmp_path):
    (tmp_path / "runs.csv").write_text(BRAKE)
    (tmp_path / "rig.toml").write_text(
        '[station]\nname = "x"\n[rig.brake]\ndrum_diameter = 0.3\nhanger = "1 kg"\n'
    )
    result = assess_rig(
        tmp_path / "runs.csv", station=tmp_path / "rig.toml", setting={"brake.arm": 0.5}
    )
    assert result.to_dict()["runs"][0]["torque_nm"] == pytest.approx(5 * 9.80665 * 0.5)
    with pytest.raises(InputError, match=r'Did you mean "brake\.arm"'):
        assess_rig(tmp_path / "runs.csv", setting="brake.arn=1")


@pytest.mark.parametrize(
    ("headings", "roles"),
    [
        ("Date,Container (L),Stopwatch (s)", []),
        ("Fecha,Volumen (L),Tiempo (s)", []),
        ("Date,Pail,Count", ["Pail=volume,L", "Count=duration,s"]),
    ],
)
def test_a_bucket_sheet_has_menus(page, headings, roles):
    rows = "\n2025-01-15,20,2\n2025-02-20,20,4\n2025-03-18,20,5\n"
    sheet = page.file("spring.csv", headings + rows)
    before = page.answer("river", sheet, {}, "inspect")
    assert len(before["columns"]) == 3 and "L" in before["roles"]["volume"]
    assert all(column["role"] in before["roles"] for column in before["columns"][1:])
    found = page.answer("river", sheet, {"column": roles}, "inspect")
    assert [column["role"] for column in found["columns"]] == ["date", "volume", "duration"]
    assert not found["refusal"]
    assert page.answer("wind", sheet, {}, "inspect")["roles"] == found["roles"]
    page.repeated("river", sheet, {"column": roles, "gross_head": "20"})


@pytest.mark.parametrize(
    ("headings", "roles"), [("Mes,Caudal", []), ("Luna,Debit", ["Luna=month", "Debit=flow,m³/s"])]
)
def test_a_monthly_table_has_menus(page, headings, roles):
    sheet = page.file("rio.csv", headings + "".join(f"\n{n},0.{n + 20}" for n in range(1, 13)))
    found = page.answer("river", sheet, {"column": roles}, "inspect")
    assert [column["role"] for column in found["columns"]] == ["month", "flow"]
    page.repeated("river", sheet, {"column": roles, "gross_head": "20"})


def test_a_rigs_menus_have_every_pressure_unit_and_a_workbooks_sheets(page):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.title = "Año & día"
    for sheet in (book.active, book.create_sheet("Tuesday")):
        for row in (
            ["Velocidad (rpm)", "Caudal (L/s)", "Presión (mca)"],
            [900, 3, 12],
            [800, 3, 9],
        ):
            sheet.append(row)
    book.save(content)
    source = page.file("runs.xlsx", content.getvalue())
    assert page.answer("rig", source, {}, "inspect")["sheets"] == ["Año & día", "Tuesday"]
    found = page.answer("rig", source, {"sheet": "Tuesday"}, "inspect")
    assert not found["refusal"]
    assert [column["role"] for column in found["columns"]] == ["speed", "flow", "pressure"]
    assert {"kgf/cm²", "mH2O", "psi", "m"} <= set(found["roles"]["pressure"])


def test_a_period_is_excluded_without_a_file(page):
    mast = page.file("mast.csv", wind_file("Speed 10m (m/s)", days=3))
    rest = page.answer("wind", mast, {"start": "2026-03-02"})["tiles"][0]
    options = {"exclude": ["2026-03-01/2026-03-02"]}
    assert page.answer("wind", mast, options)["tiles"][0]["value"] == rest["value"]
    page.repeated("wind", mast, options)


def test_a_reference_has_reading_options_of_its_own(page):
    text = wind_file("Speed 10m (m/s)", days=3)
    mast = page.file("mast.csv", text)
    other = page.file("airport.csv", re.sub(r"2026-03-(\d\d)T", r"\1/03/2026 ", text))
    for options in ({"long_term_option.day_first": True}, {"long_term_option": ["1.day_first"]}):
        page.repeated("wind", mast, {"long_term": [other], **options})
    read = {
        key: assess_wind("mast.csv", long_term="airport.csv", long_term_option={key: True})
        for key in ("day_first", "month_first")
    }
    assert read["day_first"].to_dict() != read["month_first"].to_dict()
    with pytest.raises(InputError, match="no reference 2"):
        assess_wind("mast.csv", long_term="airport.csv", long_term_option="2.day_first")


def test_a_references_refusal_names_its_own_field(page):
    site = page.file("site.csv", FLOWS)
    gauge = page.file("gauge.csv", "date,flow (m3/s)\n01/01/2025,1\n02/01/2025,2\n01/02/2025,3\n")
    job = page.job("assess", "river", site, {"gross_head": "20", "long_term": [gauge]})
    assert "“Reference day first”" in job["error"] and "“Day first”" not in job["error"]


@pytest.mark.parametrize(
    ("topic", "main", "field", "others"),
    [
        ("wind", wind_file("Speed 10m (m/s)", days=2), "turbine", {}),
        ("wind", wind_file("Speed 10m (m/s)", days=2), "exclude", {}),
        ("river", FLOWS.replace("flow (L/s)", "level (mm)"), "rating", {"gross_head": "20"}),
        ("river", FLOWS, "turbine_curve", {"gross_head": "20"}),
        ("rig", BRAKE, "tare", {}),
        ("study", None, "setting.demand.hourly", STUDY | {"setting.solar.rated_power": "5kW"}),
    ],
    ids=["curve", "periods", "rating", "turbine_curve", "tare", "hourly"],
)
def test_a_second_files_refusal_names_no_field_of_the_main_file(page, topic, main, field, others):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for sheet in (book.active, book.create_sheet("Tuesday")):
        for row in (["a", "b"], [1, 2], [3, 4], [5, 6]):
            sheet.append(row)
    book.save(content)
    second = page.file("second.xlsx", content.getvalue())
    options = others | {field: [second] if field in ("turbine", "exclude") else second}
    error = page.job("assess", topic, main and page.file("main.csv", main), options)["error"]
    assert "second.xlsx has several sheets" in error and "Save the table alone" in error
    assert "“Sheet”" not in error


def test_economics_needs_no_file(page):
    costs = {"energy": "1000", "capex": "500", "tariff": "0.1", "rate": "10%", "om": "0"}
    document = page.repeated("project", None, costs)
    assert document["npv"] == pytest.approx(100 * (1 - 1.1**-20) / 0.1 - 500)


def test_a_study_takes_the_wind_and_river_results(page):
    mast = page.file("mast.csv", wind_file("Speed 10m (m/s)"))
    wind = {"hub_height": "24", "exclude": ["/2026-03-02"], "no_qc": True}
    river = {"gross_head": "30", "turbine": ["crossflow", "pelton"]}
    flows = page.file("flows.csv", FLOWS)
    load = page.file("load.csv", "hour,load (kW)" + "".join(f"\n{n},{n + 1}" for n in range(24)))
    options = STUDY | {
        "setting.wind.assessment": mast | {"options": wind},
        "setting.hydro.assessment": flows | {"options": river},
        "setting.demand.hourly": load,
        "setting.wind.capex": "9000 to 12000",
        "setting.solar.rated_power": "5kW",
        "setting.solar.monthly_shape": "4,4,5,6,6,5,4,4,4,5,4,3.5",
        "setting.solar.replacements.every_years": "10",
        "setting.solar.replacements.cost": "700",
    }
    study = page.repeated("study", None, options)
    assert "gustflow-web" not in json.dumps(page.answer("study", None, options))
    alone = page.repeated("river", flows, river)
    best = next(turbine for turbine in alone["turbines"] if turbine["name"] == alone["best"])
    assert str(best["annual_energy_kwh"])[:8] in json.dumps(study)


def test_a_result_whose_file_has_gone_says_where_to_make_it_again(server):
    options = STUDY | {"setting.wind.assessment": {"upload": "gone", "options": {}}}
    refusal = server.post("/api/v1/jobs/assess", json={"topic": "study", "options": options}).json()
    assert refusal["field"] == "setting.wind.assessment" and "again under Wind" in refusal["error"]


def test_a_setting_overrules_a_study_file(tmp_path):
    (path := tmp_path / "study.toml").write_text(
        "[economics]\ntariff = 0.1\nrate = 0.1\n[demand]\ndaily = 9\n[solar]\nrated_power = 2\n"
    )
    study = assess_study(path, setting=["solar.rated_power=5kW", "solar.capex=30 to 20"]).study
    assert (study.solar.rated_power, study.solar.capex, study.demand.daily) == (5, (20, 30), 9)
    with pytest.raises(InputError, match="should be a number"):
        assess_study(path, setting="solar.capex=3,500")


def test_no_field_of_a_study_or_a_reference_takes_text_as_a_path(page, tmp_path):
    own = str(tmp_path / "own.csv")
    fields = ask(page.client, "forms")["study"]["fields"]
    asked = [("study", {it["name"]: own}) for it in fields if it["kind"] == "file" or it["result"]]
    asked += [
        ("wind", {"long_term_option": [f"1.layout={own}"]}),
        ("study", {"setting.wind.assessment": {"options": {"layout": own}, **page.file("a", "b")}}),
        ("study", {"setting": [f"demand.hourly={own}"]}),
    ]
    for topic, options in asked:
        response = page.client.post(
            "/api/v1/jobs/assess", json={"topic": topic, "options": options}
        )
        assert response.status_code == 400 and response.json()["error"].startswith(("“", "There"))


def test_a_studys_tables_and_options_go_by_their_labels():
    text = 'Give hourly under [demand], and wind.options.timezone = "UTC".'
    assert for_topic("study", text) == "Give hourly under “Demand”, and “Time zone: UTC”."
    assert (
        for_topic("study", "Give capex or cost_per_kw.")
        == "Give “Installed cost” or “Cost per kW”."
    )
