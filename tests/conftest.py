import copy
import random

import pytest
from hypothesis import settings

from stim_aod.cli.main import main
from stim_aod.gadgets.catalog import GADGETS
from stim_aod.running.sampling import Sampling

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")
SLOW_CASES = (
    *("bicycle-twist", "run[machines.md", "run[tutorial.md", "run[comparing.md"),
    *("run[README.md", "run[magic.md"),
    *(
        "single_fault[x-lacross",
        "single_fault[z-lacross",
        "single_fault[x-hgp",
        "single_fault[z-hgp",
    ),
    *("estimate[circuit hgp-h", "closed_form[8000]", "luck_is_found_out[u"),
    *("two_stage_matching[tesseract]", "a_threshold_along_a_time", "qmap_writes_nothing"),
    *("run[README.md", "stand_side_by_side", "luck_is_found_out", "ideal_machine_changes_nothing"),
    *("with_loss_and_heating", "every_machine_and_kind_of_loss", "rounds_where_they_pay"),
    *("changes_nothing[surface-memory", "a_killed_worker", "its_action_says"),
    *("said_of_the_free_movement", "sinter_collects", "a_full_disk", "single_fault[bell-lacross"),
    *("single_fault[bell-hgp", "each_shape_agrees", "with_hyperedges", "each_kind_of_file"),
    *("screening_and_tuning", "where_failures_are_rare_and", "reports_show_the_loss"),
    *("changes_nothing[surface-h", "the_rate_stays", "the_mirror_and_the_fold", "naive_rules_say"),
    *("exact_sum_of_a_small", "those_of_the_logical_circuit", "lost_atoms_pile_up"),
    *("a_killed_sweep", "keys_and_buttons", "no_others[harvard"),
)


def pytest_addoption(parser):
    parser.addoption("--draw", type=int, default=0, help="the seeds of runs that name none")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Some cases of quick tests take many seconds each."""
    for item in items:
        if any(case in item.name for case in SLOW_CASES):
            item.add_marker(pytest.mark.slow)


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
