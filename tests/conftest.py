import gc
import json
import os
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from gustflow.app import cli
from support.environment import ROOT, require

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Without cached bytecode, each child process would spend most of its life compiling the product.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The modules and the collected tests stay to the end, so the collector need not visit them."""
    gc.freeze()


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def gustflow(capsys, tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = cli.run([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def reference_data():
    """Real measurements, which their licences keep outside this repository."""
    folder = ROOT.parent / "shared" / "data"
    require(folder.is_dir(), "the reference data in ../shared/data")
    return folder
