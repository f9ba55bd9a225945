import pytest
from hypothesis import settings

from stim_aod.cli.main import main

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")
SLOW_CASES = (
    *("bicycle-twist", "run[machines.md", "run[tutorial.md", "run[comparing.md"),
    *(
        "single_fault[x-lacross",
        "single_fault[z-lacross",
        "single_fault[x-hgp",
        "single_fault[z-hgp",
    ),
    *(
        "trillion[13",
        "[hgp-h-auto]",
        "estimate[circuit hgp-h",
        "closed_form[8000]",
        "luck_is_found_out[u",
    ),
    *("two_stage_matching[tesseract]", "a_threshold_along_a_time", "qmap_writes_nothing"),
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Some cases of quick tests take many seconds each."""
    for item in items:
        if any(case in item.name for case in SLOW_CASES):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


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
