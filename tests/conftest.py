import pytest
from hypothesis import settings

from stim_aod.cli.main import main

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")
SLOW_CASES = ("bicycle-twist", "run[machines.md", "run[tutorial.md", "run[comparing.md")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Some cases of quick tests take many seconds each."""
    for item in items:
        if any(case in item.name for case in SLOW_CASES):
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, checks its exit status, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        try:
            returned = main(command.split())
        except SystemExit as stop:
            returned = stop.code
        printed = capsys.readouterr()
        assert returned == status, printed.err
        return printed

    return run
