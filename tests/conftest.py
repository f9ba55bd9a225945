import copy
import random

import pytest
from hypothesis import settings

from stim_aod.cli.main import main
from stim_aod.gadgets.catalog import GADGETS
from stim_aod.running.sampling import Sampling

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--draw", type=int, default=0, help="the seeds of runs that name none")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def seeded_runs(request, monkeypatch):
    """Each run that names no seed gets its own, and one worker, so that a test repeats exactly."""
    if request.node.get_closest_marker("unseeded"):
        return
    seeds = random.Random(f"{request.node.name} {request.config.getoption('draw')}")
    run = Sampling.run

    def seeded_run(sampling, steps):
        if sampling.seed is None:
            sampling = copy.copy(sampling)  # `replace` would repeat the options' warnings.
            vars(sampling).update(seed=seeds.getrandbits(32), workers=sampling.workers or 1)
        return run(sampling, steps)

    monkeypatch.setattr(Sampling, "run", seeded_run)


@pytest.fixture(autouse=True)
def only_built_in_gadgets():
    """Any gadget that a test adds is taken away again."""
    built_in = set(GADGETS)
    yield
    for name in GADGETS.keys() - built_in:
        del GADGETS[name]


@pytest.fixture
def cli(capsys):
    """Runs a command, checks its exit status, and returns what it printed."""

    def run(command, status=0):
        try:
            returned = main(command.split())
        except SystemExit as stop:
            returned = stop.code
        printed = capsys.readouterr()
        assert returned == status, printed.err
        return printed

    return run
