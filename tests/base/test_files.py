"""Files as people really save them, and the files of each released format version."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import stim_aod
from stim_aod import CssCode, Experiment, Hardware, InputError, Schedule
from stim_aod.files import read_lines, read_text

STORED = Path(__file__).parents[1] / "stored"

READERS = {
    "schedule-v1.json": Schedule.from_file,
    "hardware-v1.toml": Hardware.from_file,
    "results-v1.csv": stim_aod.read_results,
    "circuit.stim": stim_aod.apply,
    "checks.txt": lambda path: Experiment("hgp-h", matrix=path, rounds=1).circuit("fused"),
}

SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16 with no mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "stray spaces": lambda text: f"\n {text}".replace("\n", "  \n\n ").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("how", SAVED_AS)
@pytest.mark.parametrize("name", READERS)
def test_the_way_of_saving_does_not_matter(name, how, tmp_path):
    (tmp_path / name).write_bytes(SAVED_AS[how]((STORED / name).read_text()))
    assert READERS[name](tmp_path / name) == READERS[name](STORED / name)


@pytest.mark.parametrize("name", ["hardware-v1.toml", "circuit.stim"])
def test_letter_case_does_not_matter(name, tmp_path):
    (tmp_path / name).write_text((STORED / name).read_text().swapcase().replace("REC", "rec"))
    assert READERS[name](tmp_path / name) == READERS[name](STORED / name)


def test_a_version_1_schedule_opens_whole():
    schedule = Schedule.from_file(STORED / "schedule-v1.json")
    assert schedule.final == schedule.target == ((0, 0), (0, 1))
    assert schedule.steps[0].hold and schedule.steps[2].pairs == ((0, 1),)


def test_a_version_1_hardware_file_opens_whole():
    hardware = Hardware.from_file(STORED / "hardware-v1.toml")
    assert (hardware.motion, hardware.stroke_us(4), hardware.t2_us) == ("constant-speed", 24, 2e5)
    assert hardware.transfer_us == 15  # From its preset.


def test_version_1_results_open_whole():
    """The file has a shared sample at d=3, direct ones at d=5, and a budget."""
    path = STORED / "results-v1.csv"
    rows = {(r.metadata["d"], r.scheme): r for r in stim_aod.Comparison.from_file(path).rows}
    assert [rows[d, "block"].method for d in (3, 5)] == ["reweight", "direct"]
    assert rows[3, "block"].ratio.value == pytest.approx(0.95827, rel=1e-4)
    assert rows[3, "block"].free_rate.value == pytest.approx(0.02615)
    [row] = stim_aod.Budget.from_file(path).rows
    assert row.shares["gate"].value == pytest.approx(0.87379, rel=1e-4)


HAMMING = np.array([[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]])
LINE = [(x, 0) for x in range(7)]
SWAP = [1, 0, 2, 3, 5, 4, 6]  # Exchanges two bits of each column's number.

WRITERS = {
    "dense.npz": lambda path: np.savez(path, HAMMING),
    "sparse.npz": lambda path: scipy.sparse.save_npz(path, scipy.sparse.csr_matrix(HAMMING)),
    "array.npy": lambda path: np.save(path, HAMMING.astype(bool)),
    "sparse.mtx": lambda path: scipy.io.mmwrite(path, scipy.sparse.coo_matrix(HAMMING)),
    "dense.mtx": lambda path: scipy.io.mmwrite(path, HAMMING),
    "floats.txt": lambda path: np.savetxt(path, HAMMING),
    "commas.csv": lambda path: np.savetxt(path, HAMMING, "%d", ",", header="checks"),
    "bits.txt": lambda path: np.savetxt(path, HAMMING, "%d", ""),
}


def steane_circuit(checks):
    code = CssCode(checks, checks, LINE)
    return Experiment("automorphism", code=code, permutation=SWAP).circuit("fused")


@pytest.mark.parametrize("name", WRITERS)
def test_every_matrix_form_gives_the_same_code(name, tmp_path):
    WRITERS[name](tmp_path / name)
    assert steane_circuit(tmp_path / name) == steane_circuit(HAMMING)
    assert steane_circuit(scipy.sparse.csc_array(HAMMING)) == steane_circuit(HAMMING.tolist())


def test_a_whole_code_in_one_archive(cli):
    np.savez("code.npz", hx=HAMMING, hz=HAMMING, positions=LINE, permutation=SWAP)
    assert "X0 -> X0" in cli("circuit automorphism --code code.npz --out a.stim").out
    np.savetxt("bad.txt", [1, 0, 2, 3, 4, 5, 6])
    refusal = cli("circuit automorphism --code code.npz --permutation bad.txt", status=2)
    assert "X check 0" in refusal.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 1 0 0 0 0 0", "X check 0 and Z check 0"),
        ("1 0 2 0 1 0 1", "row 0, column 2 holds 2"),
        ("1 0 1\n1 0", "line 2 has 2 entries"),
        ("checks\n1 0 1", "line 1 is not numbers"),
        ("1,0,1\n#DIV/0!,1,1", "line 2 is not numbers"),
        ("1,0,1\n0,1,#N/A", "line 2 is not numbers"),
        ("1,,1\n0,,1", "line 1 has an empty cell"),
        ("%%MatrixMarket matrix coordinate integer general\n99999999 99999999 1\n1 1 1", "limit"),
    ],
)
def test_a_bad_matrix_is_refused(text, message, tmp_path):
    (tmp_path / "h.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        CssCode(tmp_path / "h.txt", HAMMING, LINE)


def test_a_pickled_array_is_never_loaded(tmp_path):
    np.savez(tmp_path / "h.npz", HAMMING.astype(object))
    with pytest.raises(InputError, match="not a readable matrix"):
        CssCode(tmp_path / "h.npz", HAMMING, LINE)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("text", ["M 0", "1", 'name = "Zürich"\n', "# 5 µm\n"])
def test_the_shortest_files_are_read_rightly(text, encoding):
    Path("short").write_bytes(text.encode(encoding))
    assert read_text("short") == "".join(read_lines("short")) == text


@pytest.mark.parametrize("encoding", ["cp1252", "mac-roman"])
def test_a_legacy_encoding_is_refused_and_never_guessed(encoding):
    Path("mine.toml").write_bytes('preset = "paper"\nname = "Zürich"\n'.encode(encoding))
    with pytest.raises(InputError, match="line 2 is not utf-8 text; save it as UTF-8"):
        read_text("mine.toml")
