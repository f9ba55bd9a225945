"""Reading result files that are large, cut short or damaged."""

from pathlib import Path

import pytest
import sinter

import stim_aod
from stim_aod import InputError, experiments, read_results


def row(name="a", **counts):
    metadata = {"scheme": name}
    return sinter.TaskStats(strong_id=name, decoder="x", json_metadata=metadata, **counts)


def shots(path="r.csv"):
    return sum(stats.shots for stats in sinter.read_stats_from_csv_files(path))


def test_results_of_any_size_are_read(tmp_path, monkeypatch):
    monkeypatch.setattr("stim_aod.files.MAX_FILE_BYTES", 1_000)
    (tmp_path / "r.csv").write_text(
        "\n".join([sinter.CSV_HEADER, *[row(shots=3).to_csv_line()] * 99])
    )
    assert read_results(tmp_path / "r.csv")[0].shots == 297


@pytest.mark.parametrize("end", ["", "\n"])
def test_a_whole_last_row_that_cannot_be_read_is_left_alone(end, tmp_path):
    header = sinter.CSV_HEADER.replace(",", ";").replace(" ", "")
    (tmp_path / "r.csv").write_text(text := f'{header}\n4,368;15;0;0.01;x;a;"{{""d"":3}}";{end}')
    with pytest.raises(InputError, match="line 2"):
        stim_aod.sweep(stim_aod.experiments("surface-h", d=3), out=tmp_path / "r.csv")
    assert (tmp_path / "r.csv").read_text() == text


@pytest.mark.unseeded
@pytest.mark.parametrize("method", ["direct", "reweight"])
def test_a_last_row_cut_anywhere_counts_whole_or_not_at_all(method, tmp_path):
    path, grid = tmp_path / "r.csv", experiments("surface-h", d=3, hardware="zoned", rounds=1)
    options = {"method": method, "free_movement": False, "out": path, "workers": 1}
    stim_aod.compare(grid, max_shots=20_000, **options)
    row = max(read_results(path), key=lambda stats: stats.errors)
    line, start = row.to_csv_line(), f"{sinter.CSV_HEADER}\n{row.to_csv_line()}\n"
    for length in range(len(line) + 1):
        path.write_text(start + line[:length])
        [total] = read_results(path)
        assert (total.shots, total.errors, total.custom_counts) in [
            (each.shots, each.errors, each.custom_counts) for each in (row, row + row)
        ]
    path.write_text(start + line[: len(line) // 2])
    result = stim_aod.compare(grid, max_shots=30_000, max_errors=10**9, **options)
    assert shots(path) == sum(stats.shots for stats in result.stats) == 30_000 * len(result.stats)


def test_a_damaged_row_in_the_middle_is_named_and_kept(tmp_path):
    row = sinter.TaskStats(strong_id="a", decoder="x", json_metadata={}, shots=5).to_csv_line()
    path = tmp_path / "r.csv"
    path.write_text(text := f"{sinter.CSV_HEADER}\n5,oops\n{row}\n")
    with pytest.raises(InputError, match="line 2"):
        stim_aod.sweep(experiments("surface-h", d=3), out=path)
    assert path.read_text() == text


def test_excels_note_of_the_delimiter_is_passed_over():
    Path("r.csv").write_text(f"sep=,\n{sinter.CSV_HEADER}\n{row(shots=3).to_csv_line()}\n")
    assert read_results("r.csv") == [row(shots=3)]


def test_a_row_with_no_strong_id_is_named():
    Path("r.csv").write_text(f"{sinter.CSV_HEADER}\n{row('', shots=3).to_csv_line()}\n")
    with pytest.raises(InputError, match="line 2: its strong_id cell is ''"):
        read_results("r.csv")
