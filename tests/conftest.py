import gc
import json
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from designer.cli.app import run
from designer.plugins import registry
from designer.support.tuning import tune_process

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure():
    tune_process()


def pytest_collection_finish():
    """The garbage collector need not rescan what stays alive, but tests do leave garbage."""
    gc.freeze()
    gc.set_threshold(100_000)


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="run the thorough tier alone")


def pytest_collection_modifyitems(config, items):
    """A whole run is of one tier. Files or tests that are named are run whatever their tier."""
    is_thorough = config.getoption("thorough")
    if config.args_source == config.ArgsSource.ARGS and not is_thorough:
        return
    tiers = {True: [], False: []}
    for item in items:
        tiers[bool(item.get_closest_marker("thorough"))].append(item)
    config.hook.pytest_deselected(items=tiers[not is_thorough])
    items[:] = tiers[is_thorough]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process: cli("verify", path), or cli("schemes --json")."""

    def call(first, *rest):
        capsys.readouterr()
        status = run([*first.split(), *map(str, rest)])
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture(autouse=True)
def _own_registry(monkeypatch):
    """What one test registers, the next does not see."""
    monkeypatch.setattr(registry, "_added", [])


@pytest.fixture
def real_traces():
    folder = Path(__file__).parents[2] / "shared" / "traces"
    if not folder.is_dir():
        pytest.skip("the public Wi-Fi traces are not beside this checkout")
    return folder
