"""What `setup` asks about a rig."""

import io

from gustflow.app.commissioning.setup.questions import ask_rig
from gustflow.config.station import parse_station
from support.rigs import DEVICES


def test_an_unknown_net_head_leads_to_the_gross_head_and_the_pipe(monkeypatch, tmp_path):
    devices = DEVICES.partition("[devices.upper]")[0]
    monkeypatch.setattr("sys.stdin", io.StringIO("350 mm\n\n7 m\n2 in\n8 m\n"))
    path = tmp_path / "rig.toml"
    rig = parse_station(devices + ask_rig(parse_station(devices, path)), path).rig
    assert (rig.gross_head, rig.penstock.diameter, rig.penstock.length) == (7, 0.0508, 8)
