"""The recipes of docs/architecture.md: each new thing is added here, and then used in full."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gustflow.config.devices import Profile
from gustflow.config.protocols import PROTOCOLS, ProtocolSpec
from gustflow.core.errors import ConfigError
from gustflow.core.quantities import QUANTITIES, Quantity
from gustflow.core.samples import Trace
from gustflow.daq.wire.drivers import DRIVERS, Polled, Streamed
from gustflow.daq.wire.frames.framing import Framing, Value, scan
from gustflow.datafiles.gustflow_export import implied_quantity
from gustflow.simulators.encoders import ENCODERS, Encoder
from gustflow.simulators.simulation import POLLED_BUSES
from gustflow.storage import open_log
from support.logs import T0, record
from support.simulated import one_device

NEW_QUANTITIES = {
    # The unit of another quantity, a unit that gustflow does not know, and an angle.
    "water_speed": Quantity("m/s", typical=1.5),
    "turbidity": Quantity("NTU", limits=(100.0, None), typical=250.0),
    "yaw": Quantity("deg", limits=(0.0, 360.0), circular=True),
}


@pytest.fixture
def new_quantities(monkeypatch):
    for name, quantity in NEW_QUANTITIES.items():
        monkeypatch.setitem(QUANTITIES, name, quantity)


def log_simulated(gustflow, device):
    Path("station.toml").write_text(
        f'[buses.line]\nport = "/dev/absent"\n[devices.d]\nbus = "line"\nevery = 0.05\n{device}',
        encoding="utf-8",
    )
    result = gustflow("log", "station.toml", "--simulate", "--duration", "2s")
    assert result.status == 0, result.err
    [path] = Path().glob("*.db")
    return path


def test_every_quantity_is_simulated_logged_exported_and_imported(gustflow, new_quantities):
    names = {f"d.c{number:02d}": name for number, name in enumerate(QUANTITIES, 1)}
    channels = "".join(
        f'channels.c{number:02d} = {{ quantity = "{name}", field = {number} }}\n'
        for number, name in enumerate(QUANTITIES, 1)
    )
    path = log_simulated(gustflow, f'protocol = "text"\n{channels}')
    assert gustflow("export", path, "-o", "records.csv").status == 0
    assert gustflow("export", path, "--raw", "-o", "samples.csv").status == 0
    for name in ("records", "samples"):
        result = gustflow("import", f"{name}.csv", "--into", f"{name}.db")
        assert result.status == 0, result.err
    with open_log(path) as log, open_log("records.db") as back, open_log("samples.db") as raw:
        assert log.channels()["quantity"].to_dict() == names
        assert back.channels()["quantity"].to_dict() == names
        pd.testing.assert_frame_equal(back.records(), log.records(), rtol=1e-9)
        pd.testing.assert_frame_equal(raw.samples(), log.samples())
        means = log.samples().groupby("channel")["value"].mean().rename(names)
    assert set(means.dropna().index) == set(QUANTITIES)
    assert means["irradiance"] == pytest.approx(600, rel=0.1)
    assert means["water_speed"] == pytest.approx(1.5, rel=0.1)
    assert means["turbidity"] == pytest.approx(250, rel=0.1)


def test_a_new_circular_quantity_has_a_vector_mean(tmp_path, new_quantities):
    station = one_device('protocol = "text"\nchannels.yaw.quantity = "yaw"')
    trace = Trace(T0 + 1000 * np.arange(60), np.tile([350.0, 30.0], 30))
    station = replace(station, path=tmp_path / "station.toml")
    lines = record(station, {"d.yaw": trace})
    assert json.loads(lines[-1])["channels"]["d.yaw"]["mean"] == pytest.approx(10, abs=1)
    with open_log(station.database) as log:
        assert log.records()["mean"].tolist() == pytest.approx([10])


def test_a_new_quantity_does_not_change_how_old_exports_are_read(monkeypatch):
    assert implied_quantity("tap", "Hz") == "other"
    monkeypatch.setitem(QUANTITIES, "frequency", Quantity("Hz"))
    monkeypatch.setitem(QUANTITIES, "energy", Quantity("kWh"))
    assert implied_quantity("tap", "Hz") == "other"
    assert implied_quantity("meter", "kWh") == "other"


def parse_gauge(data):
    framing = Framing(re.compile(rb"<L(\d{4})T(\d{3})>"), b"<", 11)
    return scan(
        data, framing, lambda match: {"level": Value(int(match[1])), "warmth": Value(int(match[2]))}
    )


def write_gauge(numbers):
    held = {name: round(number) for name, number in numbers.items()}
    yield f"<L{held['level']:04d}T{held['warmth']:03d}>".encode(), held


def test_a_stream_protocol_is_a_record_a_parser_and_an_encoder(gustflow, monkeypatch):
    device = """protocol = "gauge"
        channels.level = { quantity = "level", unit = "mm" }
        channels.water = { quantity = "temperature", field = "warmth", scale = 0.1 }
        [simulation.values]
        "d.level" = 1.234
        "d.water" = 17.5
        """
    with pytest.raises(ConfigError, match='"gauge" is not allowed here'):
        one_device(device)
    monkeypatch.setitem(PROTOCOLS, "gauge", ProtocolSpec(fields=("level", "warmth")))
    monkeypatch.setitem(DRIVERS, "gauge", Streamed(lambda device: parse_gauge))
    monkeypatch.setitem(ENCODERS, "gauge", Encoder(lambda device, codes: write_gauge))
    with open_log(log_simulated(gustflow, device)) as log:
        samples = log.samples(flagged=True)
    assert set(zip(samples["channel"], samples["value"], strict=True)) == {
        ("d.level", 1.234),
        ("d.water", 17.5),
    }


def test_the_tables_of_protocols_agree():
    polled = {name for name, spec in PROTOCOLS.items() if spec.polled}
    assert set(DRIVERS) == set(PROTOCOLS)
    assert {name for name, driver in DRIVERS.items() if isinstance(driver, Polled)} == polled
    assert set(POLLED_BUSES) == polled
    assert set(ENCODERS) == {name for name, spec in PROTOCOLS.items() if spec.fields}
    assert set(ENCODERS) | polled == set(PROTOCOLS)
    assert {key for spec in PROTOCOLS.values() for key in spec.keys} <= set(Profile.model_fields)
