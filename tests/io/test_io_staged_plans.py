"""Plan files with stages, dc circuits and rebuilds."""

import json

import numpy as np
import pytest

import tnep
from tnep import InputError
from tnep.io.results.plan_file import case_entry, circuit_columns, read_staged_plan, with_plan_candidates

STAGES = [{"stage": "soon", "year": 2030}, {"stage": "late", "year": 2040}]


def grid(*rows, **columns):
    """An existing circuit, and some of: a dc circuit, a rebuild and a plain one, alike in all else."""
    every = {
        "kind": ["ac", "dc", "ac", "ac"],
        "replaces": [0, 0, 1, 0],
        "existing": [1, 0, 0, 0],
        "max_new": [0, 2, 2, 2],
        "capacity_mw": [9, 50, 50, 50],
        "corridor_name": ["", "007", "", ""],
        "group": ["", "g", "g", ""],
        "earliest_stage": ["", "", "late", ""],
    }
    picked = {name: [values[row] for row in (0, *rows)] for name, values in every.items()}
    ends = {"from_bus": [0] * (len(rows) + 1), "to_bus": [1] * (len(rows) + 1)}
    return tnep.Network(demand_mw=[0, 1], reactance_pu=0, cost=3, **ends, **picked | columns)


def saved(path, network, additions, stages=STAGES, candidate_rows=0):
    """``additions`` are (stage, corridor, circuits)."""
    columns = circuit_columns(network, np.array([row for _, row, _ in additions]))
    entries = [
        {"stage": stage, "corridor": row, "from_bus": 0, "to_bus": 1, "circuits": count, "cost": 3 * count}
        | {
            key: None if (cell := values.tolist()[place]) in (np.inf, -np.inf) else cell
            for key, values in columns.items()
        }
        for place, (stage, row, count) in enumerate(additions)
    ]
    case = case_entry(network, candidate_rows=candidate_rows)
    record = {"format_version": 2, "stages": stages, "additions": entries, "case": case}
    (path / "plan.json").write_text(json.dumps(record))
    return path


def test_each_stage_has_a_row_and_each_circuit_finds_its_own_kind(tmp_path):
    path = saved(tmp_path, grid(1, 2, 3), [("soon", 1, 1), ("late", 1, 1), ("late", 2, 2), ("soon", 3, 1)])
    assert tnep.read_plan(path, grid(1, 2, 3)).tolist() == [[0, 1, 0, 1], [0, 1, 2, 0]]
    plan = read_staged_plan(path, grid(3, 2, 1))
    assert plan.added.tolist() == [[0, 1, 0, 1], [0, 0, 2, 1]]
    assert [(stage.name, stage.year) for stage in plan.stages] == [("soon", 2030), ("late", 2040)]


@pytest.mark.parametrize(("built", "others"), [(1, (2, 3)), (2, (1, 3)), (3, (1, 2))])
def test_no_kind_of_circuit_stands_in_for_another(tmp_path, built, others):
    with pytest.raises(InputError, match="no such corridor"):
        tnep.read_plan(saved(tmp_path, grid(1, 2, 3), [("soon", built, 1)]), grid(*others))


def test_candidates_come_back_once_and_with_all_their_columns(tmp_path):
    whole = grid(1, 2)
    path = saved(tmp_path, whole, [("soon", 1, 1), ("late", 1, 1), ("late", 2, 2)], candidate_rows=2)
    again = with_plan_candidates(grid(), path)
    for column in ("kind", "replaces", "group", "corridor_name", "earliest_stage", "max_new", "cost"):
        assert list(getattr(again, column)) == list(getattr(whole, column)), column


def test_stages_share_the_room_of_equal_rows(tmp_path):
    path = saved(tmp_path, grid(3), [("soon", 1, 1), ("late", 1, 1)])
    assert tnep.read_plan(path, grid(3, 3, max_new=[0, 1, 1])).tolist() == [[0, 1, 0], [0, 0, 1]]


@pytest.mark.parametrize(
    ("stages", "message"),
    [(STAGES[1:], "one of the plan's stages"), (STAGES[::-1], "out of order"), ([7], "needs 'stages'")],
)
def test_damaged_stages_are_named(tmp_path, stages, message):
    with pytest.raises(InputError, match=message):
        tnep.read_plan(saved(tmp_path, grid(3), [("soon", 1, 1)], stages), grid(3))


def test_a_plan_without_the_new_keys_means_the_ac_corridor(tmp_path):
    addition = {"from_bus": 0, "to_bus": 1, "circuits": 2}
    (tmp_path / "plan.json").write_text(json.dumps({"format_version": 1, "additions": [addition]}))
    assert tnep.read_plan(tmp_path, grid(1)).tolist() == [2, 0]
