"""`gustflow setup`, as a user answers it."""

import io
import json
import os
import re
import select
import signal
import subprocess
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
from serial.tools.list_ports_common import ListPortInfo

from gustflow.app.commissioning.setup.identify import line_pattern
from gustflow.config.station import load_station
from gustflow.simulators.simulation import Simulation
from support.environment import GUSTFLOW, posix_only
from support.waiting import wait_until
from support.wire import parse_text, station, station_text

SITE = ["mast", "Tila", "UTC", ""]


class Terminal:
    """A command on a real pseudo-terminal."""

    def __init__(self, folder, *arguments):
        self.near, far = os.openpty()
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), far)
        self.process = subprocess.Popen([*GUSTFLOW, *arguments], cwd=folder, **streams)
        os.close(far)
        self.unread = ""

    def expect(self, pattern):
        def found():
            if select.select([self.near], [], [], 0.2)[0]:
                self.unread += os.read(self.near, 65536).decode(errors="replace")
            return re.search(pattern.replace(" ", r"\s+"), self.unread)

        match = wait_until(found, f"{pattern} after {self.unread[-300:]!r}", timeout=60)
        self.unread = self.unread[match.end() :]
        return match

    def answer(self, *pairs):
        for pattern, text in pairs:
            self.expect(pattern)
            os.write(self.near, text.encode() + b"\n")


@posix_only
def test_three_factory_fresh_sensors_and_a_pulse_cup_go_from_nothing_to_a_live_plot(tmp_path):
    user = Terminal(tmp_path, "setup", "--simulate", "--web-port", "0")
    try:
        user.answer(("setting up", ""), ("name", "Tila"), ("time zone", "UTC"), ("elevation", ""))
        user.answer(("Add a pulse", "y"), ("Look for devices", ""), ("address 1 is garbled", ""))
        for address, profile, height in ((1, "fs", "30"), (2, "fs", "50 ft"), (3, "fx", "28m")):
            user.answer(("next sensor alone", ""), (rf"renke-rs-{profile}: \w+ [\d.]+", ""))
            if address > 1:
                user.answer((f"from 1 to {address}", "y"))
            user.answer(("name for it", ""), ("height", height), ("another sensor", ""))
        user.answer(("all the sensors", ""), ("Look for devices", ""))
        user.answer((r"sfar-1m-4di: input1 [\d.]+", ""), ("to be logged", ""))
        user.answer(
            ("on input 1", "nrg-40c"), ("name for it", ""), ("height", "10"), ("another sensor", "")
        )
        user.answer(("every device answers", ""))
        link = user.expect(r"http://127\.0\.0\.1:\d+/")[0]
        browser = build_opener(ProxyHandler({}))

        def plotted():
            user.expect("")
            with browser.open(f"{link}api/v1/values") as answer:
                return [
                    name
                    for name, latest in json.load(answer)["latest"].items()
                    if latest and latest["value"] is not None
                ]

        wait_until(
            lambda: set(plotted()) == {"top.speed", "low.speed", "vane.direction", "cup.speed"}
        )
        user.process.send_signal(signal.SIGINT)
        user.expect("Stored [1-9]")
        assert user.process.wait(30) == 0
    finally:
        user.process.kill()
        user.process.wait()
        os.close(user.near)
    written = load_station(tmp_path / "mast-rehearsal.toml")
    assert [(d.address, d.height) for d in written.devices.values()] == [
        (1, 30),
        (2, 15.24),
        (3, 28),
        (1, 10),
    ]
    assert written.buses["mast"].baud == 4800 and "# gives top.speed" in written.text


@pytest.fixture
def setup(gustflow, monkeypatch):
    def run(answers, *arguments, listens=False):
        if not listens:
            monkeypatch.setattr("gustflow.daq.wire.discovery._FIRST_BYTE", 0.05)
        typed = io.StringIO("\n".join(answers) + "\n")
        monkeypatch.setattr("sys.stdin", typed)
        result = gustflow("setup", *arguments)
        assert not typed.read(), result.err
        return result

    return run


def test_a_rig_s_streams_are_recognised(setup):
    tacho, tank = ["", "", ""], ["", "a02yyuw", "upper"]
    sizes = ["", "", "", "350 mm", "6", "25 cm", "1.5", "box", "1.5", "120 cm"]
    result = setup(["rig", "", "UTC", *tacho, *tank, *sizes, "n"], "--simulate", listens=True)
    assert result.status == 0 and "lutron-torque" not in result.err
    rig = load_station("rig-rehearsal.toml").rig
    assert (rig.speed, rig.runner_diameter, rig.net_head) == ("tacho.speed", 0.35, 6)
    assert (rig.brake.force, rig.brake.arm) == ("scale.force", 0.25)
    assert (rig.reservoir.level, rig.reservoir.width) == ("upper.distance", 1.2)


def test_an_interrupted_rig_is_finished_later(setup, peer):
    device = peer("tcp", lambda asked: asked.reply(900) if asked.unit == 1 else asked.refusal(11))
    tacho = "registers.speed = { address = 0, quantity = 'shaft_speed' }"
    Path("bench.toml").write_text(station_text(device.port, d=tacho), "utf-8")
    assert setup(["n", "350 mm", "6", "n"], "bench.toml", "--port", device.port).status == 0
    assert load_station("bench.toml").rig.speed == "d.speed"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_device_is_added_to_a_file_from_notepad_and_nothing_else_changes(setup, peer, encoding):
    device = peer("tcp", lambda asked: asked.reply(86) if asked.address == 0 else asked.refusal(2))
    old = f"# Peña's mast\r\n[buses.a]\r\nport = '{device.port}'\r\n"
    for unit in (1, 3, 4, 5, 10, 144):
        old += f"[devices.d{unit}]\r\nbus = 'a'\r\nprofile = 'renke-rs-fs'\r\n"
        old += f"address = {unit} # kept\r\n"
    Path("site.toml").write_bytes(before := old.rstrip().encode(encoding))
    answers = ["renke-rs-fs", "d1", "new cup", "süd", "0", "10", "n", "n"]
    assert setup(answers, "site.toml", "--port", device.port).status == 0
    after = Path("site.toml").read_bytes()
    assert after.startswith(before) and "\n" not in after.decode(encoding).replace("\r\n", "")
    added = load_station("site.toml").devices["süd"]
    assert (added.bus, added.address, added.height) == ("a", 2, 10)


@posix_only
def test_a_sensor_that_was_set_to_the_line_s_baud_rate_can_join_it(setup):
    cup, other = "profile = 'renke-rs-fs'", "profile = 'dfrobot-sen0483'"
    with Simulation(station("x", "baud = 4800", a=cup, b=other), match_baud=True) as simulation:
        port = simulation.ports["line"]
        Path("site.toml").write_text(station_text(port, a=cup), "utf-8")
        answers = ["more", "dfrobot-sen0483", "", "10", "n", "n"]
        assert setup(answers, "site.toml", "--port", port).status == 0
    assert load_station("site.toml").buses["line"].baud == 4800


def test_a_rehearsal_leaves_a_real_file_alone(setup, gustflow):
    gustflow("init", "mast")
    before = Path("mast.toml").read_bytes()
    result = setup(["y", "", "", "y", "", "10", "n", "", "n"], "mast.toml", "--simulate")
    assert result.status == 0 and Path("mast.toml").read_bytes() == before
    assert load_station("mast-rehearsal.toml").devices["cup"].address == 4


@posix_only
def test_a_counter_module_on_a_usb_adapter_gets_a_device_for_each_cup(setup, mocker):
    mocker.patch("gustflow.app.commissioning.scanning._USUAL_LINES", [(19200, "N")])
    with Simulation(station("x", d="profile = 'sfar-1m-4di'"), match_baud=True) as simulation:
        port = ListPortInfo(simulation.ports["line"], skip_link_detection=True)
        port.vid, port.pid, port.location = 0x1A86, 0x7523, "1-1.2"
        mocker.patch("serial.tools.list_ports.comports", lambda: [port])
        setup([*SITE, "sfar-1m-4di", "9", "1 3", "nrg-40c", "", "", "30"])
        later = ["y", "1", "3", "davis-6410-cups", "", "10"]
        result = setup([*later, "n", "n"], "mast.toml")
    assert result.status == 0 and "low.speed counts too coarsely" in result.err
    written = load_station("mast.toml")
    assert (written.buses["mast"].port, written.buses["mast"].baud) == (
        "usb://1a86:7523/1-1.2",
        19200,
    )
    assert [device.registers["speed"].address for device in written.devices.values()] == [52, 56]
    assert [channel.per_count for channel in written.channels] == [0.765, 1.00584]


def test_a_loop_on_an_analogue_module_is_scaled_from_its_two_ends(setup):
    with Simulation(
        station("x", d="profile = 'waveshare-analog-8ch'"), transport="socket"
    ) as simulation:
        simulation.set("d.input2", 12000)
        loop = ["2", "4-20", "wind_speed", "kg", "", "", "30", "", "20"]
        result = setup(
            [*SITE, "waveshare-analog-8ch", *loop, "n", "n"], "--port", simulation.ports["line"]
        )
    assert result.status == 0 and re.search(r"top\.speed +mast +15 +m/s", result.out)


@posix_only
def test_a_scale_is_found_at_its_own_baud_rate_and_framing(setup, mocker):
    mocker.patch("gustflow.daq.wire.discovery._ENOUGH_BYTES", 60)
    scale = station(
        "x", "baud = 4800; data_bits = 7; parity = 'E'", d="profile = 'text-line'; every = 0.02"
    )
    with Simulation(scale, faults=["padded"], match_baud=True) as simulation:
        simulation.set("d.value", -62.916)
        answers = [*SITE, "", "other", "g", "", "", "n"]
        result = setup(answers, "--port", simulation.ports["line"], listens=True)
    assert result.status == 0 and "-62.916" in result.out
    [bus] = load_station("mast.toml").buses.values()
    assert (bus.baud, bus.data_bits, bus.parity) == (4800, 7, "E")


def test_a_board_s_labels_are_listed_and_asked_about(setup):
    keys = "protocol = 'text'; every = 0.02; checksum = 'nmea'; "
    board = station("x", d=keys + "channels.a.label = 'rpm'; channels.b.label = 'load'")
    with Simulation(board, transport="socket") as simulation:
        simulation.set("d.a", 410)
        simulation.set("d.b", 1000)
        answers = [*SITE, "", "1,2", "shaft_speed", "", "n", "force", "g", "board", "", "n"]
        result = setup(answers, "--port", simulation.ports["line"], listens=True)
    assert result.status == 0 and "1. rpm, now 410" in result.err and "9.80" in result.out
    device = load_station("mast.toml").devices["board"]
    assert (device.field_of("speed"), device.checksum, device.pattern) == ("rpm", "nmea", None)


def test_an_sdi12_sensor_is_offered_where_modbus_is_silent(setup, mocker):
    mocker.patch("gustflow.daq.wire.discovery._SDI12_ADDRESSES", "23")
    sensor = station("x", d="protocol = 'sdi12'; address = 3; channels.a.field = 2")
    with Simulation(sensor, transport="socket") as simulation:
        simulation.set("d.a", 21.5)
        answers = [*SITE, "sdi12", "", "2", "temperature", "", "air", "2", "n"]
        result = setup(answers, "--port", simulation.ports["line"])
    assert result.status == 0 and re.search(r"air\.temperature +mast +21\.5", result.out)


def test_with_no_device_no_file_is_written(setup, tmp_path, mocker):
    mocker.patch("serial.tools.list_ports.comports", list)
    result = setup([*SITE, "", str(tmp_path / "absent")])
    assert result.status == 1 and "setup --simulate" in result.err and "no port" in result.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("seen", "later", "expected"),
    [
        ("412.5,1830", b"3,-4", [3, -4]),
        ("ch1=5 rpm=120.5", b"ch1=-7 rpm=3", [-7, 3]),
        ("    62.916 g", b"-    1.500 g", [-1.5]),
        ("ST,GS,+  0.00kg", b"ST,GS,- 12.25kg", [-12.25]),
    ],
)
def test_one_line_of_text_gives_the_pattern_of_the_rest(seen, later, expected):
    pattern, numbers = line_pattern(seen)
    fields, data = range(1, len(numbers) + 1), later + b"\n"
    parsed = parse_text(data, fields, pattern=pattern)
    assert [value.number for value in parsed.items[0].values()] == expected


@posix_only
def test_under_simulate_a_sensor_answers_only_at_its_own_line_settings(gustflow):
    gustflow("init", "mast")
    command = [*GUSTFLOW, "simulate", "mast.toml", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            port = json.loads(process.stdout.readline())["buses"][0]["port"]
            flags = ["--addresses", "3", "--timeout", "0.2s", "--json"]
            found = gustflow("scan", port, *flags).json["devices"]
        finally:
            process.terminate()
    assert [(unit["address"], unit["baud"], unit["parity"]) for unit in found] == [(3, 4800, "N")]
