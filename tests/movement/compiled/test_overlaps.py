import json

from compiler_files import STORED, moves_in


def test_jobs_on_two_aods_share_a_leg_and_may_cross(tmp_path):
    def job(qubit, aod, column, x, to_column, to_x):
        steps = [
            {"type": "activate", "row_y": [0]},
            {"type": "move:big", "end_coord": [[{"id": qubit, "x": to_x, "y": 0}]]},
            {"type": "deactivate"},
        ]
        places = {"begin_locs": [[qubit, 0, 0, column]], "end_locs": [[qubit, 0, 0, to_column]]}
        return {
            "type": "rearrangeJob",
            "aod_id": aod,
            "begin_time": 0,
            "end_time": 99,
            "insts": steps,
            **places,
        }

    def legs(second_aod):
        start = {"type": "init", "init_locs": [[0, 0, 0, 0], [1, 0, 0, 1]]}
        document = {
            "architecture_spec_path": str(STORED / "pair.machine.json"),
            "instructions": [start, job(0, 0, 0, 0, 3, 9), job(1, second_aod, 1, 3, 2, 6)],
        }
        return [leg.reach for leg in moves_in(json.dumps(document), tmp_path, "m.json").legs]

    assert (legs(1), legs(0)) == ([9], [9, 3])
