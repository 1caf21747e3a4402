"""The slips that people make, tried on every form of the page.

The forms are found from the page. A new one fails here until it has an entry in FORMS.
"""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

import pytest
from playwright.sync_api import expect

from gustflow.app.web.jobs.jobs import Jobs
from gustflow.config.rig import RunSettings
from gustflow.simulators.runs import rig_run
from gustflow.storage.read.log import Log
from gustflow.storage.tables.runs import add_run, read_runs, stop_run
from gustflow.storage.write import bench_calibration
from gustflow.storage.write.events import add_event
from support.dashboards import dashboard, running, wind_file
from support.logs import write_station
from support.pages import allow_failed_requests, choose_file, press, without_charts
from support.rigs import station_text
from support.waiting import wait_until

pytestmark = pytest.mark.usefixtures("jobs_in_process")

BOXES = ":is(input, select, textarea):not([type=file], [type=hidden])"
#: Each card asks the server again, and is drawn again.
REFRESH = "() => ['logchange', 'refresh'].forEach(type => dispatchEvent(new Event(type)))"


class Site:
    """A running rig's log, and a server that can be started again at the same address."""

    def __init__(self, log):
        self.log, self.jobs, self.servers = log, [], ExitStack()
        self.url = self.servers.enter_context(dashboard(log.path)).base_url

    def restart(self):
        self.servers.close()
        self.servers.enter_context(dashboard(self.log.path, port=self.url.port))

    def assessments(self):
        wait_until(lambda: not any(job.active for job in self.jobs), "the jobs")
        return sum(job.request["task"] == "assess" and not job.error for job in self.jobs)

    def events(self, *kinds):
        return len(self.log.events(kinds))


@dataclass
class Form:
    view: str
    #: Text by the label of its box. A number takes the place of {}, so that each sending differs.
    good: dict[str, str]
    #: A label, and a text that its box refuses.
    bad: tuple[str, str]
    #: Brings the form into sight.
    open: Callable = lambda page: None
    #: The button that sends it.
    button: str = ""
    #: How many times it has taken effect.
    count: Callable[[Site], int] | None = None
    #: Where another browser shows that it has, and the text that it then holds.
    shown: tuple[str, str] | None = None
    #: Makes it possible to send it again.
    after: Callable[[Site], object] = lambda site: None
    #: Whether it first shows what it will do.
    previews: bool = False


def open_columns(page):
    choose_file(page, "mast.csv", wind_file("Speed (m/s)", days=2))


def open_flag(page):
    page.wait_for_selector("#history-traces .chart", state="attached")
    if not page.locator("#type-flag").is_visible():
        press(page, "Flag a period")
    press(page, "Type the times")
    page.locator("#flag-channels input").first.check()


def open_run_settings(page):
    page.locator("#run-form details").evaluate("fold => fold.open = true")


#: By the form's id, which is the first word.
FORMS = {
    "run-form": Form(
        "rig",
        {"Label": "trial {}", "Runner": "0.35 m"},
        ("Nozzle ratio", "wide"),
        open_run_settings,
        "Start run",
        lambda site: len(read_runs(site.log)),
        ("#run-state", "trial {}"),
        lambda site: stop_run(site.log),
    ),
    "edit-form": Form(
        "rig",
        {"Label": "edit {}", "Runner": "0.3{} m"},
        ("Penstock", "wide"),
        lambda page: page.locator("[data-action=Edit][data-number='1']").click(),
        "Save run",
        lambda site: site.events("run_change"),
        ("#runs", "edit {}"),
    ),
    "readings-form": Form(
        "rig",
        {"Its value": "50{}"},
        ("Its value", "fast"),
        lambda page: page.locator("#readings-form details").evaluate("fold => fold.open = true"),
        "Save readings",
        lambda site: site.events("run_change"),
        ("#runs", "50{}"),
    ),
    "sensor-form": Form(
        "rig",
        {"Known value": "{} N·m"},
        ("Known value", "heavy"),
        button="Note this point",
        count=lambda site: site.events("calibration_point"),
        shown=("#sensor-points", "{}.00"),
    ),
    "flag-form": Form(
        "history",
        {"Reason": "ice {}"},
        ("Until", "2001-01-01T00:00:01"),
        open_flag,
        "Save flag",
        lambda site: site.events("flag"),
        ("#corrections", "ice {}"),
        previews=True,
    ),
    "calibration-form": Form(
        "health",
        {"Slope": "1.0{}", "Valid from": "2026-01-0{}T10:00"},
        ("Offset", "abc"),
        button="Save calibration",
        count=lambda site: site.events("calibration"),
        shown=("#corrections", "1.0{}"),
        previews=True,
    ),
    "note-form": Form(
        "health",
        {"Field note": "Guy wire {}"},
        ("Field note", "x" * 2001),
        button="Save note",
        count=lambda site: site.events("note"),
        shown=("#events", "Guy wire {}"),
    ),
    "assess-form": Form(
        "assess?topic=rig",
        {"Pump power": "70{} W"},
        ("Assumed efficiency", "high"),
        button="Assess",
        count=Site.assessments,
    ),
    "assess-form for economics": Form(
        "assess?topic=project",
        {"Energy": "90{}", "Installed cost": "500", "Tariff": "0.2", "Discount rate": "8%"},
        ("Years", "many"),
        button="Assess",
        count=Site.assessments,
    ),
    "assess-form for a study": Form(
        "assess?topic=study",
        {"Daily demand": "3{}", "Tariff": "0.2", "Discount rate": "8%", "Solar rated power": "5"},
        ("Solar count", "many"),
        lambda page: page.locator("details:has([name*='solar.count'])").evaluate(
            "it => it.open = true"
        ),
        "Assess",
        Site.assessments,
    ),
    "columns-form": Form(
        "assess", {"Height of Speed": "1{}.5"}, ("Height of Speed", "abc"), open_columns
    ),
}


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    station = write_station(tmp_path_factory.mktemp("slips"), text=station_text())
    with running(station, seconds_ago=100) as bench:
        start = bench.time
        bench.play(rig_run(station, start=start, duration=60).traces)
        bench.tick(30_000)
        add_run(bench.log, 1, (start, start + 59_000), RunSettings(nozzle_ratio=0.2))
        site = Site(bench.log)
        with site.servers:
            yield site


@pytest.fixture
def site(rig, page, monkeypatch):
    def start(jobs, request, *more, real=Jobs.start):
        # Plots take long, and other tests draw them.
        rig.jobs.append(real(jobs, request | {"brief": True}, *more))
        return rig.jobs[-1]

    monkeypatch.setattr(Jobs, "start", start)
    without_charts(page)
    # This logger has fallen silent, so there is nothing to wait for or to read.
    monkeypatch.setattr(Log, "wait_for_samples", lambda *_: None)
    monkeypatch.setattr(bench_calibration, "_steady_reading", lambda *_: 1.0)
    yield rig
    page.goto("about:blank")
    allow_failed_requests(page)


def contents(form):
    script = "boxes => boxes.map(box => [box.name, box.value, box.checked])"
    return form.locator(BOXES).evaluate_all(script)


def fill(form, texts, number=1):
    for label, text in texts.items():
        form.get_by_label(label).first.fill(text.format(number))


def type_during_refreshes(page, site, form, texts):
    """Go from box to box with no pause, while the log changes and the page is drawn again."""
    for label, text in texts.items():
        box = form.get_by_label(label).first
        if box.get_attribute("type") == "datetime-local":
            box.fill(text.format(1))
            continue
        box.select_text()
        add_event(site.log, "alarm", "Something has happened")
        page.keyboard.type(text.format(1)[0])
        with page.expect_request_finished(lambda request: "/station" in request.url):
            page.evaluate(REFRESH)
        page.keyboard.type(text.format(1)[1:])
    for label, text in texts.items():
        expect(form.get_by_label(label).first).to_have_value(text.format(1))


def scribble(form):
    """Change every box that has a name, whether or not FORMS knows of it."""
    form.locator(BOXES).evaluate_all(
        """boxes => boxes.filter(box => box.name && !box.hidden).forEach((box, place) => {
            if (box.options) box.selectedIndex = Math.min(1, box.length - 1);
            else if (["checkbox", "radio"].includes(box.type)) box.checked = !box.checked;
            else box.value = box.type === "datetime-local" ? "2026-01-02T03:04" : `7${place}`;
            box.dispatchEvent(new Event("input", { bubbles: true }));
        })"""
    )


def wait_for_contents(page, form, expected):
    try:
        wait_until(lambda: page.wait_for_timeout(20) or contents(form) == expected, "the boxes")
    finally:
        assert contents(form) == expected


def send(page, entry, tap=lambda button: button.click()):
    tap(page.get_by_role("button", name=entry.button, exact=True))
    if entry.previews:
        tap(page.locator("#preview-choices button").last)


def test_every_form_is_tried_and_every_topic_keeps_its_options(page, site):
    page.goto(f"{site.url}/#assess")
    expect(page.locator("#assess")).to_be_visible()
    assert set(page.evaluate("[...document.forms].map(form => form.id)")) == {
        name.split()[0] for name in FORMS
    }
    form, typed = page.locator("#assess-form"), []
    topics = page.locator("#topics button").all()
    for topic in topics:
        topic.dispatch_event("click")
        scribble(form)
    for topic in topics:
        topic.dispatch_event("click")
        typed.append(contents(form))
        assert any(value.startswith("7") for _, value, _ in typed[-1])
    page.reload()
    for topic, expected in zip(topics, typed, strict=True):
        topic.dispatch_event("click")
        assert contents(form) == expected


@pytest.mark.parametrize("name", FORMS)
def test_what_was_typed_is_kept(page, site, name):
    entry, form = FORMS[name], page.locator(f"#{name.split()[0]}")
    page.goto(f"{site.url}/#{entry.view}")
    entry.open(page)
    type_during_refreshes(page, site, form, entry.good)

    label, text = entry.bad
    (box := form.get_by_label(label).first).fill(text)
    typed, before = contents(form), entry.count and entry.count(site)
    box.blur()
    if entry.button:
        press(page, entry.button)
    expect(form.locator("[aria-invalid=true] + .problem")).to_be_visible()
    expect(box).to_have_attribute("aria-invalid", "true")
    assert contents(form) == typed and before == (entry.count and entry.count(site))

    site.restart()
    page.wait_for_event("requestfinished", lambda request: "/values" in request.url)
    page.evaluate(REFRESH)
    assert contents(form) == typed

    scribble(form)
    typed = contents(form)
    page.reload()
    expect(form).to_be_visible()
    wait_for_contents(page, form, typed)


@pytest.mark.parametrize("name", [name for name, entry in FORMS.items() if entry.button])
def test_a_change_happens_once_and_reaches_another_browser(page, site, name):
    entry, form = FORMS[name], page.locator(f"#{name.split()[0]}")
    before, lost = entry.count(site), []
    other = page.context.new_page()
    for browser in (page, other):
        browser.goto(f"{site.url}/#{entry.view}")

    def settled(number):
        """Once the page is at rest, nothing more can be on its way."""
        wait_until(lambda: page.wait_for_timeout(20) or entry.count(site) >= before + number, name)
        if entry.shown:
            place, text = entry.shown
            for browser in (page, other):
                expect(browser.locator(place)).to_contain_text(text.format(number))
        expect(page.locator(".working:visible, dialog[open]")).to_have_count(0)
        assert entry.count(site) == before + number
        entry.after(site)

    entry.open(page)
    fill(form, entry.good, 1)
    send(page, entry, lambda button: button.dblclick(delay=60))
    settled(1)

    def lose_the_reply(route):
        if route.request.method != "POST" or lost:
            return route.fallback()
        counted, response = entry.count(site), route.fetch()
        if entry.count(site) == counted:
            return route.fulfill(response=response)
        lost.append(route)
        return route.abort()

    page.route("**/api/v1/**", lose_the_reply)
    entry.open(page)
    fill(form, entry.good, 2)
    send(page, entry)
    wait_until(lambda: page.wait_for_timeout(20) or lost, "the request")
    expect(page.locator(".message.bad:visible").first).to_be_visible()
    expect(page.locator("body[aria-disabled=true]")).to_have_count(0)
    # The page may have seen the change by now, and turned the button off.
    page.get_by_role("button", name=entry.button, exact=True).click(force=True)
    settled(2)
    other.close()
