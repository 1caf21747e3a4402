"""Assessing files on the page, against what the commands give for the same files."""

import json
import shlex

import openpyxl
import pytest
from playwright.sync_api import expect

from support.dashboards import dashboard, wind_file
from support.pages import downloaded, fits_both_screens, on_a_phone, press, value

CURVE = "Wind speed [m/s],Power [kW]\n2,0\n4,0.2\n8,1.6\n11,3\n20,3\n"
SHEET = "speed (rpm),shaft_power (W),flow (L/s),head (m)\n900,240,3,18\n800,260,3,18\n"
FLOWS = "date,flow (L/s)\n" + "".join(f"2026-03-{day:02},{200 + day}\n" for day in range(1, 29))


@pytest.fixture(scope="module")
def server():
    with dashboard(None) as client:
        yield client


def drop(page, name, text):
    script = """([name, text]) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], name));
        const event = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
        document.getElementById("drop").dispatchEvent(event);
    }"""
    page.evaluate(script, [name, text])
    expect(page.locator("#source-name")).to_have_text(name)


def add_file(page, field, path):
    with page.expect_file_chooser() as chooser:
        press(page, f"Add a file: {field}")
    chooser.value.set_files(path)
    expect(page.get_by_role("button", name=f"Remove {path.name}")).to_be_visible()


@on_a_phone
def test_a_wind_file_a_flow_record_and_a_run_sheet(page, server, gustflow, tmp_path):
    files = {
        "my mast.csv": wind_file("X2", 100),
        "village.csv": CURVE,
        "far.csv": wind_file(days=400),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    page.goto(str(server.base_url))
    expect(page.get_by_role("navigation").get_by_role("link")).to_have_text(["Assess"])
    expect(page.get_by_label("Hub height")).to_be_visible()

    drop(page, "my mast.csv", files["my mast.csv"])
    page.get_by_label("Role of X2").select_option("wind_speed")
    page.get_by_label("Unit of X2").select_option("km/h")
    expect(page.locator("#reading-progress .working")).to_be_hidden()
    page.get_by_label("Height of X2").fill("10 m")
    page.get_by_label("Hub height").fill("tall")
    expect(page.locator("#reading-progress .working")).to_be_hidden()
    press(page, "Assess")
    expect(page.locator("#assess-progress .message")).to_contain_text("“Hub height”")
    assert "X2" in downloaded(page, "Download the layout").path().read_text()

    page.get_by_label("Hub height").fill("24 m")
    page.get_by_label("Turbine, built in").select_option("e3001")
    add_file(page, "Turbine", tmp_path / "village.csv")
    add_file(page, "Long-term reference", tmp_path / "far.csv")
    page.locator("#options").get_by_text("Economics", exact=True).click()
    for field, text in {"Installed cost": "9000", "Tariff": "0.2", "Discount rate": "8%"}.items():
        page.get_by_label(field, exact=True).fill(text)
    press(page, "Assess")
    expect(page.locator("#answer-title")).to_contain_text("my mast")
    tables = openpyxl.load_workbook(downloaded(page, "Download the tables").path().open("rb"))
    press(page, "Cancel")
    expect(page.locator("#assess-progress .message")).to_have_text("Cancelled.")
    press(page, "Copy the command")
    expect(page.locator("#command-message")).to_have_text("Copied.")
    command = shlex.split(page.locator("#command").inner_text())
    assert "X2=wind_speed,km/h@10 m" in command and "far.csv" in command
    expected = gustflow(*command[1:], "--json").json
    expect(page.locator("#headline .pill")).to_have_text(expected["grade"].capitalize())
    expect(value(page, "headline").first).to_be_visible()
    headings, *rows = tables["turbines"].values
    assert {row[headings.index("name")] for row in rows} == {"e3001", "village"}
    assert [row[headings.index("annual_energy_kwh")] for row in rows] == pytest.approx(
        [turbine["annual_energy_kwh"] for turbine in expected["turbines"]]
    )
    assert "--" not in page.locator("#headline").inner_text() and fits_both_screens(page)

    drop(page, "brook.csv", FLOWS)
    page.get_by_label("Gross head").fill("30 m")
    page.get_by_label("Penstock length").fill("120 m")
    page.get_by_label("Penstock diameter").fill("400 mm")
    press(page, "Assess")
    expect(page.locator("#answer-title")).to_contain_text("brook")
    expect(page.locator("#headline .findings li").first).to_be_visible()
    expect(page.locator("#command")).to_contain_text('--penstock-length "120 m"')

    drop(page, "runs.csv", SHEET)
    expect(page.get_by_role("button", name="Test rig")).to_have_attribute("aria-pressed", "true")
    press(page, "Assess")
    expect(page.locator("#answer-title")).to_contain_text("runs")
    expect(page.locator("#get-report")).to_have_attribute("aria-disabled", "false")
    report = downloaded(page, "Download the report")
    assert report.suggested_filename == "runs-rig-report.html"
    plots = page.locator("#sections .plot img")
    assert plots.count() == report.path().read_text(encoding="utf-8").count("<img") > 0
    page.wait_for_function("plot => plot.naturalWidth > 0", arg=plots.first.element_handle())
    assert fits_both_screens(page)


def test_a_question_is_answered_with_a_button(page, server, gustflow, tmp_path):
    rows = "".join(f"2026-03-{day:02},{day / 4},{day / 2}\n" for day in range(1, 29))
    (tmp_path / "two.csv").write_text(text := f"date,ff_a (m/s),ff_x (m/s)\n{rows}")
    page.goto(str(server.base_url))
    expect(page.get_by_label("Hub height")).to_be_visible()
    drop(page, "two.csv", text)
    question = page.get_by_role("group", name="Question about the file")
    expect(question).to_contain_text("0.5 · 1.0 · 1.5")
    question.get_by_role("button", name='"ff_x (m/s)" alone').click()
    press(page, "Assess")
    expect(page.locator("#headline")).to_contain_text('Given: column "ff_x (m/s)"')
    expect(question).to_be_hidden()
    expect(page.locator("#reading-progress .working")).to_be_hidden()
    downloaded(page, "Download the layout").save_as(tmp_path / "two.toml")
    again = gustflow("wind", "two.csv", "--layout", "two.toml", "--json", "--no-qc")
    assert [cup["mean_ms"] for cup in json.loads(again.out)["anemometers"]] == [7.25]
