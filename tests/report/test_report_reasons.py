"""Why each circuit, alternatives and notes, in each form of a result."""

import json
from dataclasses import replace

import numpy as np
import pytest
from report_support import GARVER, STAGES, garver_plan, report, windy_plan, with_alternatives, with_reasons

import tnep
from tnep.cli.display import print_result


def record(result, folder):
    tnep.write_result(result, folder)
    return json.loads((folder / "plan.json").read_text())


def printed(result, capsys):
    print_result(result)
    return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]


def circuits(rows):
    added = np.zeros(GARVER.n_corridors, np.int64)
    added[list(rows)] = list(rows.values())
    return added


def test_shedding_without_each_circuit(tmp_path, capsys):
    result = with_reasons(
        garver_plan(), shed_without_mw=[49.5, None, np.inf], state_without=["<peak>", None, "low"]
    )
    additions = record(result, tmp_path)["additions"]
    assert [row["shed_without_mw"] for row in additions] == [49.5, None, None]
    assert [row["state_without"] for row in additions] == ["<peak>", None, "low"]
    assert np.array_equal(tnep.read_plan(tmp_path, GARVER), result.added)
    assert "8,2,6,4,120,49.5,<peak>" in (tmp_path / "plan_additions.csv").read_text().replace(".0,", ",")
    lines = {"#8 2 6 4 120 49.50 <peak>", "#10 3 5 1 20", "#13 4 6 2 60 infeasible low"}
    assert lines <= set(printed(result, capsys))
    assert report(result, tmp_path).row("#8", 6) == ["2", "6", "4", "120", "49.50", "<peak>"]


def test_in_a_wide_table_the_state_has_its_own_line(tmp_path):
    result = with_reasons(
        windy_plan(), shed_without_mw=[3], state_without=["<peak>"], benefit=[6e6], benefit_ratio=[1.5]
    )
    assert report(result, tmp_path).row("#0", 8)[-3:] == ["1.50", "3.00", "Worst state without: <peak>"]


@pytest.mark.parametrize(("plan_shed_mw", "is_shown"), [(0.0, True), (2.0, True), (3.0, False)])
def test_the_state_is_left_out_only_where_the_plan_sheds_as_much(plan_shed_mw, is_shown, capsys):
    same = {"shed_without_mw": [3.0] * 3, "state_without": ["storm"] * 3, "benefit": [6e6] * 3}
    result = replace(with_reasons(garver_plan(), **same), shed_mw=plan_shed_mw)
    assert any("storm" in line for line in printed(result, capsys)) == is_shown


def test_unknown_reasons_are_null_and_a_note_says_why(tmp_path, capsys):
    result = replace(with_reasons(garver_plan()), notes=("No time was left for <reasons>.",))
    written = record(result, tmp_path)
    assert [row["shed_without_mw"] for row in written["additions"]] == [None] * 3
    assert (written["notes"], written["alternatives"]) == (list(result.notes), [])
    assert {"Row From To Circuits Cost", *result.notes} <= set(printed(result, capsys))
    assert result.notes[0] in report(result, tmp_path).texts


def test_benefit_under_total_cost(tmp_path, capsys):
    result = with_reasons(windy_plan(), shed_without_mw=[0.0], benefit=[6e6], benefit_ratio=[1.5])
    (addition,) = record(result, tmp_path)["additions"]
    assert (addition["benefit"], addition["benefit_ratio"], addition["shed_without_mw"]) == (6e6, 1.5, 0)
    assert "#0 Hill Town 1 40,000,000 6,000,000 1.50" in printed(result, capsys)


def test_alternatives_and_what_they_share(tmp_path, capsys):
    others = circuits({8: 3, 10: 1, 13: 3, 14: 1}), circuits({8: 5, 13: 2, 14: 1})
    result = with_alternatives(with_reasons(garver_plan()), *others)
    written = record(result, tmp_path)
    assert [(each["cost"], each["objective"]) for each in written["alternatives"]] == [(261, 261), (271, 271)]
    assert [(row["corridor"], row["circuits"]) for row in written["alternatives"][1]["additions"]] == [
        (8, 5),
        (13, 2),
        (14, 1),
    ]
    assert [row["shared_circuits"] for row in written["additions"]] == [3, 0, 2]
    assert len((tmp_path / "plan_alternative_additions.csv").read_text().splitlines()) == 1 + 4 + 3
    shared = "All 3 plans share 5 circuits, at a cost of 150: +3 in 2-6 (#8), +2 in 4-6 (#13)."
    second = "alternative 2 8 271 35.5 % +1 in 5-6 (#14), +1 in 2-6 (#8), -1 in 3-5 (#10)"
    assert {shared, second} <= set(printed(result, capsys))
    page = report(result, tmp_path)
    assert shared in page.texts
    assert page.row("alternative 1", 3) == ["8", "261", "30.5 %"]

    record(garver_plan(), tmp_path)
    assert not list(tmp_path.glob("plan_alternative*"))


def test_an_alternative_may_build_nothing(tmp_path, capsys):
    result = with_alternatives(garver_plan(), circuits({8: 0}))
    assert record(result, tmp_path)["alternatives"] == [{"cost": 0, "objective": 0, "additions": []}]
    assert "The two plans have no circuit in common." in printed(result, capsys)


def test_staged_plans_share_a_circuit_whenever_they_build_it(tmp_path, capsys):
    plan = garver_plan(STAGES)
    plan = with_reasons(plan, shed_without_mw=np.arange(len(plan.additions)) + 1.0)
    at_once = np.array([plan.added.sum(axis=0), 0 * plan.added[0]])
    written = record(result := with_alternatives(plan, at_once), tmp_path)
    assert {row["stage"] for row in written["additions"]} == {"early", "<b>late"}
    assert {row["stage"] for row in written["alternatives"][0]["additions"]} == {"early"}
    assert all(row["shared_circuits"] == row["circuits"] for row in written["additions"])
    assert {
        (row["corridor"], row["stage"]): row["shed_without_mw"] for row in written["additions"]
    } == pytest.approx({(each.corridor, each.stage): each.shed_without_mw for each in plan.additions})
    assert any("at stage <b>late" in line for line in printed(result, capsys))
