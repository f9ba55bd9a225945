"""The docs' examples run, and their references and samples are complete and current."""

import doctest
import glob
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
import stim
from sinter._command._main import main as run_sinter

import stim_aod
from stim_aod.cli.main import main
from stim_aod.cli.parser import build_parser
from stim_aod.gadgets.catalog import GADGETS
from stim_aod.hardware.model import KEYS
from stim_aod.running.sampling import Sampling

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def run_command(line):
    program, *words = shlex.split(line, comments=True)
    if program == "sinter":
        run_sinter(command_line_args=[name for word in words for name in glob.glob(word) or [word]])
    elif program == "stim-aod":
        if "circuits/logical/ising.qasm" in words:  # Its error takes minutes with any few shots.
            words += ["--sizes-only", "-d", "5"]
        assert main(words) == 0, line
    else:
        assert program in ("pip", "pytest", "python")  # These install and test the project.


def pages_with_examples():
    slow = ("README.md", "comparing.md", "estimate.md", "machines.md", "magic.md", "tutorial.md")
    pages = [page for page in PAGES if BLOCK.search(text_of(page))]
    return [
        pytest.param(page, marks=pytest.mark.slow) if page.name in slow else page for page in pages
    ]


@pytest.mark.parametrize("page", pages_with_examples(), ids=lambda p: p.name)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    """With few shots. A block with a name is written to that file; a `py` block needs SLURM."""
    if '.[qasm]"\n' in text_of(page):
        pytest.importorskip("qiskit")
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "circuits" / "logical", "circuits/logical")
    check = Sampling.__post_init__

    def with_few_shots(self):
        check(self)
        vars(self).update(max_shots=4_000, max_errors=100, precision=None)

    monkeypatch.setattr(Sampling, "__post_init__", with_few_shots)
    for language, name, code in BLOCK.findall(text_of(page)):
        if name:
            Path(name).write_text(code)
        elif language == "sh":
            for line in code.replace(" && ", "\n").splitlines():
                run_command(line)
        elif language == "console":
            line, _, expected = code.removeprefix("$ ").partition("\n")
            capsys.readouterr()
            run_command(line)
            assert capsys.readouterr().out == expected
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(code, {}, page.name, None, 0)
            assert not doctest.DocTestRunner().run(example).failed
        elif language == "python":
            exec(code, {})
        else:
            assert language in ("py", "text")


def test_no_two_tables_have_one_name():
    """A benchmark would write its figures over the first of them."""
    names = re.findall(r"^<!-- (?!end)(\S+) -->", "\n".join(map(text_of, PAGES)), re.MULTILINE)
    assert names
    assert sorted(names) == sorted(set(names))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_tables_are_filled(page):
    assert "-->\n<!-- end" not in text_of(page)
    prose = re.sub(r"`[^`\n]*`", "code", BLOCK.sub("", text_of(page)))
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", t.lower().replace(" ", "-")) for t in titles]


def test_the_references_leave_nothing_out():
    [commands] = [action.choices for action in build_parser()._actions if action.choices]
    flags = {flag for parser in commands.values() for flag in parser._option_string_actions}
    named = set(re.findall(r"`([\w-]+)[` ]", text_of("docs/reference.md")))
    assert not {*commands, *flags, *stim_aod.__all__, *KEYS, *GADGETS} - {"-h"} - named


def test_the_index_leads_to_every_page():
    for page in set(PAGES[1:]) - {ROOT / "docs" / "index.md"}:
        assert f"]({page.name}" in text_of("docs/index.md")


def test_the_modules_that_the_contributors_guide_names_exist():
    paths = re.findall(r"`([\w/]+(?:\.pyi?|/))`", text_of("docs/contributing.md"))
    missing = [
        path
        for path in paths
        if not (ROOT / "stim_aod" / path).exists() and not (ROOT / path).exists()
    ]
    assert paths and not missing


@pytest.mark.slow
def test_the_sample_circuits_are_current():
    samples = runpy.run_path(str(ROOT / "circuits" / "regenerate.py"))["samples"]()
    stored = {path.name: path for path in (ROOT / "circuits").glob("*.stim")}
    assert stored.keys() == samples.keys()
    for name, text in samples.items():
        assert stim.Circuit.from_file(stored[name]) == stim.Circuit(text), name
