import pytest

from benchmarks.samples import station_traces
from gustflow.app.demo.tour import write_data
from gustflow.config.catalogue import template
from support.logs import T0, record, write_station


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory):
    """The files that `gustflow demo` leaves. Copy them before changing any."""
    folder = tmp_path_factory.mktemp("demo")
    station = write_station(folder, text=template("demo.toml"), name="station.toml")
    record(station, station_traces(station, 15, start=T0), simulated=True)
    write_data(station, folder)
    return folder
