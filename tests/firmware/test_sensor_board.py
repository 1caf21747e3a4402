"""The reference sketch, compiled for an Uno and run in simavr, read by the logger's own driver."""

import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from gustflow.core.flags import OVER_RANGE
from gustflow.daq.wire.counters import Counter
from support.environment import ROOT, require
from support.waiting import wait_until
from support.wire import Peer, reading, station

ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
SIMAVR = Path("/usr/include/simavr")
CORE = "main.cpp HardwareSerial.cpp HardwareSerial0.cpp Print.cpp hooks.c wiring.c"
CORE += " wiring_analog.c wiring_digital.c wiring_pulse.c wiring_pulse.S"
#: In the order of bench.c's arguments.
SENSORS = {"shaft": 47.3, "stops": 99, "flow": 225, "cups": 12, "load": -429497}
SENSORS |= {"echo": 5828, "vane": 1250}


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    """Return a function that gives the lines which the board sends in so many seconds."""
    present = (
        shutil.which("avr-gcc") and shutil.which("cc") and ARDUINO.exists() and SIMAVR.exists()
    )
    require(present, "gcc, gcc-avr, avr-libc, arduino-core-avr, libsimavr-dev and libelf-dev")
    folder, core = tmp_path_factory.mktemp("firmware"), ARDUINO / "cores" / "arduino"
    sketch, bench = folder / "sketch.elf", folder / "bench"
    flags = "-mmcu=atmega328p -DF_CPU=16000000L -Os -std=gnu++11 -w -fno-exceptions"
    flags += " -ffunction-sections -fdata-sections -Wl,--gc-sections"
    sources = [*(core / name for name in CORE.split()), "-x", "c++"]
    sources.append(ROOT / "firmware" / "sensor_board" / "sensor_board.ino")
    includes = [f"-I{core}", f"-I{ARDUINO}/variants/standard"]
    subprocess.run(["avr-gcc", *flags.split(), *includes, *sources, "-o", sketch], check=True)
    source = Path(__file__).with_name("bench.c")
    subprocess.run(["cc", f"-I{SIMAVR}", source, "-lsimavr", "-lelf", "-o", bench], check=True)

    def run(seconds, **changes):
        arguments = map(str, [seconds + 0.1, *(SENSORS | changes).values()])
        output = subprocess.check_output([bench, sketch, *arguments], timeout=120)
        lines = [line + b"\n" for line in output.split(b"\n") if line.endswith(b"\r")]
        assert len(lines) == seconds
        return lines

    return run


@pytest.fixture
def logged(tmp_path, mocker):
    """Return a function that sends lines down a pty, a second apart by the counters' clock."""
    clock, update = SimpleNamespace(now=0), Counter.update
    mocker.patch.object(
        Counter, "update", lambda self, count, _, *rest: update(self, count, clock.now, *rest)
    )

    def run(lines):
        port, profile = Peer("pty", tmp_path), ROOT / "firmware" / "sensor-board.toml"
        try:
            with reading(station(port.port, uno=f"profile = '{profile}'")) as sink:
                # The driver drops the first line after the port opens, which may be cut short.
                port.send_until(lambda: sink.samples, b"vane:1023*26\r\n")
                for line in lines:
                    clock.now += 1
                    port.send(line)
                    wait_until(lambda: len(sink.values("uno.force")) == clock.now)
        finally:
            port.close()
        assert not sink.faults
        return lambda name: sink.values(f"uno.{name}")

    return run


def test_every_sensor_arrives_in_its_unit(board, logged):
    values = logged(board(3))
    assert values("speed") == pytest.approx([47.3 * 60] * 2, rel=1e-4)
    assert values("flow") == pytest.approx([30 / 60_000] * 2, rel=0.005)  # 30 L/min
    # Each closing and opening of the cups' switch bounces twice.
    assert values("wind") == pytest.approx([12 * 2.25 * 0.44704] * 2)
    assert values("force") == pytest.approx([-9.80665] * 3, rel=1e-4)  # 1 kg
    assert values("distance") == pytest.approx([1.0] * 3, abs=0.005)
    assert values("direction")[-3:] == pytest.approx([90] * 3, abs=0.5)


def test_a_slow_shaft_is_timed_by_its_period_and_reads_zero_once_stopped(board, logged):
    speeds = logged(board(11, shaft=0.41, stops=5.5, flow=0, cups=0))("speed")
    assert speeds == pytest.approx([24.6, 24.6, 0, 0], rel=2e-4)


@pytest.mark.parametrize(("load", "echo"), [("none", "none"), ("short", 38_000)])
def test_a_missing_sensor_gives_no_reading(board, logged, load, echo):
    values = logged(board(1, load=load, echo=echo, vane="none"))
    assert np.isnan([values(name)[-1] for name in ("force", "distance", "direction")]).all()


@pytest.mark.parametrize("load", [2**23 - 1, -(2**23)])
def test_a_load_beyond_the_converter_is_over_range_and_north_is_a_direction(board, logged, load):
    values = logged(board(1, load=load, vane=0))
    assert (values("force"), values("direction")[-1]) == ([OVER_RANGE], 0)
