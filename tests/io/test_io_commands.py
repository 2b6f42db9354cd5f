"""``tnep check`` and ``tnep convert``."""

import json

import numpy as np
import pytest
from io_cases import BUSES, assert_same, write_folder

import tnep
from tnep import check
from tnep.cli import main

GARVER = tnep.read("garver6")


def codes(network):
    return [finding.code for finding in check(network).findings]


def test_the_summary_of_garvers_case(capsys):
    assert main(["check", "garver6", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {
        "format_version": 1,
        "name": "garver6",
        "base_mva": 100,
        "buses": 6,
        "corridors": 15,
        "circuits": 6,
        "links": 0,
        "islands": 2,
        "demand_mw": 760,
        "gen_mw": 760,
        "gen_max_mw": 1110,
        "candidate_corridors": 15,
        "candidate_circuits": 75,
        "findings": [],
        "warnings": [],
    }


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"reactance_pu": GARVER.reactance_pu * 100}, "reactance_unit"),
        ({"reactance_pu": GARVER.reactance_pu * 230**2 / 100, "capacity_mw": np.inf}, "reactance_unit"),
        ({"capacity_mw": GARVER.capacity_mw / 100}, "power_unit"),
        ({"demand_mw": 0}, "no_demand"),
        ({"demand_mw": GARVER.demand_mw * 2}, "generation_short"),
        ({"demand_mw": GARVER.demand_mw * 1.1}, "dispatch_short"),
        ({"max_new": 0}, "island_short"),
        ({"gen_mw": GARVER.gen_mw * 2}, "dispatch_above_maximum"),
        ({"capacity_mw": 0}, "zero_capacity"),
        ({"reactance_pu": 0}, "zero_reactance"),
        ({"cost": 0}, "free_candidate"),
        ({"from_bus": [2, *GARVER.from_bus[1:]], "to_bus": [4, *GARVER.to_bus[1:]]}, "repeated_corridor"),
    ],
)
def test_likely_mistakes_are_flagged(changes, code):
    assert codes(GARVER.replace(**changes)) == [code]


def test_published_cases_are_not_taken_for_per_cent_but_their_hundredfold_is(shared):
    for name in ("ieee24", "south_brazil46", "colombia93", "ieee118", "pegase1354"):
        net = tnep.read(shared / "cases" / name)
        assert not {"reactance_unit", "power_unit"} & set(codes(net)), name
        assert "reactance_unit" in codes(net.replace(reactance_pu=net.reactance_pu * 100)), name


def test_check_prints_findings_and_passes_warnings_on(tmp_path, capsys):
    folder = write_folder(tmp_path, BUSES.replace("gen_max_mw", "gen_max_mw,owner").replace("200", "inf"))
    assert main(["check", str(folder), "--json"]) == 0
    output = capsys.readouterr()
    report = json.loads(output.out)
    assert report["gen_max_mw"] is None
    assert "'owner'" in report["warnings"][0]
    assert output.err.count("'owner'") == 1
    tnep.write(GARVER.replace(reactance_pu=GARVER.reactance_pu * 100), folder)
    assert main(["check", str(folder)]) == 0
    assert "per cent" in capsys.readouterr().out


def test_convert_goes_round_the_formats(tmp_path, capsys):
    pytest.importorskip("openpyxl")
    book, folder, script = (str(tmp_path / name) for name in ("a.xlsx", "b", "c.m"))
    assert main(["convert", "garver6", book]) == main(["convert", book, folder]) == 0
    assert_same(tnep.read(folder), GARVER, but=())
    assert capsys.readouterr().err == ""
    assert main(["convert", folder, script, "--json"]) == 0
    output = capsys.readouterr()
    assert "cannot hold coordinates" in json.loads(output.out)["warnings"][0]
    assert "cannot hold coordinates" in output.err


@pytest.mark.parametrize("out", ["case", "out.csv", "case/buses.csv/below"])
def test_convert_refuses_a_bad_target(tmp_path, capsys, out):
    folder = write_folder(tmp_path / "case")
    assert main(["convert", str(folder), str(tmp_path / out)]) == 2
    assert out in capsys.readouterr().err.replace("\n", "")
    assert (folder / "buses.csv").read_text() == BUSES
