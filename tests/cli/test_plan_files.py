import copy
import json
from pathlib import Path

import numpy as np
import pytest
from cli_support import CONSTRUCTIVE, GARVER_PLAN, built, run

import tnep

# Written by the first release. Every later one must read it: never write this file again.
VERSION_1 = Path(__file__).parent / "data" / "garver6_plan_v1.json"
GARVER = tnep.read("garver6")
ADDED = tnep.shed(GARVER, GARVER_PLAN).added
CORRIDOR_COLUMNS = ("from_bus", "to_bus", "reactance_pu", "capacity_mw", "cost", "existing", "max_new")
ODD_VALUES = (None, True, -1, 1.5, 10**400, float("nan"), "x", [], {}, [[]], 0)


def with_corridors(network, rows):
    columns = (*CORRIDOR_COLUMNS, "shift_deg", "angle_min_deg", "angle_max_deg")
    return network.replace(**{name: getattr(network, name)[rows] for name in columns})


def saved(tmp_path, record):
    (tmp_path / "plan.json").write_text(json.dumps(record))
    return tmp_path / "plan.json"


def test_version_1_is_still_read_and_its_keys_are_still_written():
    assert np.array_equal(tnep.read_plan(VERSION_1, GARVER), ADDED)
    old, new = json.loads(VERSION_1.read_text()), run("plan", "garver6", *CONSTRUCTIVE, "--json").json
    assert old.keys() <= new.keys()
    assert old["case"] == new["case"]
    assert all(
        was.items() <= now.items() for was, now in zip(old["additions"], new["additions"], strict=True)
    )


@pytest.mark.filterwarnings("ignore::tnep.InputWarning")
@pytest.mark.parametrize("name", ["folder", "case.m", "case.mat"])
def test_a_plan_goes_to_the_same_grid_in_another_format_and_back(name, tmp_path):
    tnep.write(GARVER, tmp_path / name)
    other = tnep.read(tmp_path / name)
    added = tnep.read_plan(VERSION_1, other)
    assert (added <= other.max_new).all()
    assert added @ other.cost == 200
    result = tnep.shed(other, added, fixed_dispatch=True)
    assert result.shed_mw == 0
    tnep.write_result(result, tmp_path / "out")
    assert np.array_equal(tnep.read_plan(tmp_path / "out" / "shed.json", GARVER), ADDED)


def test_order_direction_base_demand_and_costs_may_differ():
    rows = np.arange(15)[::-1]
    other = with_corridors(GARVER, rows)
    other = other.replace(
        from_bus=other.to_bus,
        to_bus=other.from_bus,
        base_mva=70,
        reactance_pu=other.reactance_pu * 0.7,
        demand_mw=other.demand_mw * 1.3,
        gen_mw=1,
        cost=other.cost + 1,
        name="other",
    )
    assert np.array_equal(tnep.read_plan(VERSION_1, other), ADDED[rows])


def test_twin_corridors_keep_their_own_circuits(tmp_path):
    twins = with_corridors(GARVER, [*range(15), 8])
    result = tnep.shed(twins, {15: 7})
    tnep.write_result(result, tmp_path)
    assert np.array_equal(tnep.read_plan(tmp_path / "shed.json", twins), result.added)


@pytest.mark.parametrize(
    "other",
    [
        tnep.generate(12, seed=0),
        GARVER.replace(existing=GARVER.existing * 2),
        GARVER.replace(capacity_mw=GARVER.capacity_mw + (np.arange(15) == 0)),
        GARVER.replace(reactance_pu=GARVER.reactance_pu + 0.01 * (np.arange(15) == 8)),
        with_corridors(GARVER, np.arange(15) != 8),
    ],
    ids=["another grid", "more circuits", "another rating", "another candidate", "no such candidate"],
)
def test_a_plan_for_a_different_case_is_refused(other, tmp_path):
    with pytest.raises(tnep.InputError, match="different case"):
        tnep.read_plan(VERSION_1, other)
    tnep.write(other, tmp_path / "case")
    assert run("shed", tmp_path / "case", "--plan", VERSION_1).status == 2
    assert run("plan", tmp_path / "case", "--start-from", VERSION_1).status == 2


def test_a_plan_made_with_candidates_is_evaluated_with_or_without_them(tmp_path):
    case, candidates = tmp_path / "case", tmp_path / "candidates.csv"
    tnep.write(with_corridors(GARVER, GARVER.existing > 0), case)
    candidates.write_text(
        "from_bus,to_bus,reactance_pu,capacity_mw,cost,max_new\n2,6,.3,100,30,5\n4,6,.3,100,30,5\n"
    )
    assert (
        built(run("plan", case, *CONSTRUCTIVE, "--candidates", candidates, "--out", tmp_path, "--json").json)
        == GARVER_PLAN
    )
    for flags in ((), ("--candidates", candidates)):
        record = run("shed", case, "--fixed-dispatch", "--plan", tmp_path, "--json", *flags).json
        assert (record["shed_mw"], record["cost"], built(record)) == (0, 200, GARVER_PLAN)
    assert "file of candidates" in run("plan", case, "--start-from", tmp_path).err


def test_add_builds_on_top_of_a_plan():
    assert built(run("shed", "garver6", "--plan", VERSION_1, "--add", "2-6=1", "--json").json)[2, 6] == 5


def test_a_plan_written_by_hand(tmp_path):
    additions = [{"from_bus": "6", "to_bus": 2, "circuits": 4}]
    file = saved(tmp_path, {"format_version": 1, "additions": additions})
    assert np.flatnonzero(tnep.read_plan(file, GARVER)).tolist() == [8]
    with pytest.raises(tnep.InputError, match="give one as 'corridor'"):
        tnep.read_plan(file, with_corridors(GARVER, [*range(15), 8]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not valid JSON"),
        (VERSION_1.read_text()[:300], "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        ("[]", "no format_version"),
        ('{"format_version": 3, "additions": []}', "upgrade tnep"),
        ('{"format_version": 1}', "no list of additions"),
        (
            '{"format_version": 1, "additions": [{"from_bus": 2, "to_bus": 6, "circuits": 1.5}]}',
            "whole number",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_a_damaged_file_is_named(text, message, tmp_path):
    (tmp_path / "plan.json").write_text(text)
    with pytest.raises(tnep.InputError, match=f"plan.json: .*{message}"):
        tnep.read_plan(tmp_path, GARVER)


def test_any_odd_value_gives_the_plan_or_an_input_error(tmp_path):
    original = json.loads(VERSION_1.read_text())
    places = [(), ("case",), ("additions", 0)]
    refused = 0
    for place, value in ((place, value) for place in places for value in ODD_VALUES):
        for key in _at(original, place):
            record = copy.deepcopy(original)
            _at(record, place)[key] = value
            try:
                added = tnep.read_plan(saved(tmp_path, record), GARVER)
            except tnep.InputError:
                refused += 1
            else:
                assert np.array_equal(added, ADDED) or (key, value) in (("circuits", 0), ("additions", []))
    assert refused > 50


def _at(record, place):
    for key in place:
        record = record[key]
    return record
