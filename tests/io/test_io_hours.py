"""Prices, cost curves and hours in case folders and workbooks, and what ``check`` says of them."""

import json

import numpy as np
import pytest
from io_cases import CORRIDOR_HEADER, assert_same, everything, write_folder

import tnep
from tnep import Hours, InputError, InputWarning
from tnep.io.results.plan_file import case_entry, circuit_columns, with_plan_candidates

pytestmark = pytest.mark.filterwarnings("error::tnep.InputWarning")

TABLES = {
    "buses": "bus,demand_mw,profile\n1,0,\n2,80,load\n3,70,-\n",
    "units": "unit,bus,max_mw,price,profile\nW,1,200,-2.5,wind\nG,3,90,50,\nH,3,10,60,\n",
    "hours": "hour,weight,load,wind\nday,10,1,0.25\nnight,14,0.5,0.75\n",
}
HOURS = Hours({"load": [1, 0.5], "wind": [0.25, 0.75]}, [10, 14], ["day", "night"])
POINTS = "unit,output_mw,cost_per_hour\n"


def read(tmp_path, **tables):
    return tnep.read(write_folder(tmp_path / "case", **TABLES | tables))


def test_a_folder_gives_prices_and_hours(tmp_path):
    net = read(tmp_path, cost_points=POINTS + "G,90,700\nG,0,100\n")
    assert (net.hours, net.profile, net.unit_profile) == (HOURS, ("", "load", ""), ("wind", "", ""))
    assert net.gen_max_mw.tolist() == net.gen_mw.tolist() == [200, 0, 100]
    assert net.unit_price.tolist() == [-2.5, 50, 60]
    assert net.unit_cost_points == ((), ((0, 100), (90, 700)), ())
    assert tnep.read_hours(tmp_path / "case") == HOURS


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_every_column_survives_a_round_trip(name, tmp_path):
    if name.endswith("xlsx"):
        pytest.importorskip("openpyxl")
    profiles = {"=load": [1 / 3, -1], "7": [0, 1.25], 'a;b, "c"': [1e-9, 2], "-": [-5, 5]}
    net = everything().replace(
        profile=["=load", "-"] + [""] * 8,
        capacity_profile=["7"] * 9,
        unit_profile=["7", ""],
        unit_carrier=["Gás", "-"],
        unit_must_run_mw=[0.1, 0],
        unit_must_run_profile=['a;b, "c"', ""],
        unit_price=[-1 / 7, 3],
        unit_fixed_cost=[1, 2],
        hours=Hours(profiles, [0, 1 / 3], ["007", "+1 h"]),
    )
    for costs in (
        {"unit_quadratic_cost": [0.01, 0], "unit_cost_points": [[], [(-2.5, -1 / 3), (0, 0)]]},
        {"unit_price_profile": ["-", ""], "gen_mw": None, "gen_max_mw": None, "gen_min_mw": None},
    ):
        tnep.write(net.replace(**costs), tmp_path / name)
        assert_same(tnep.read(tmp_path / name), net.replace(**costs), but=())
    assert tnep.read_hours(tmp_path / name) == net.hours


def test_a_case_without_the_new_data_is_written_without_it(tmp_path):
    read(tmp_path, cost_points=POINTS + "G,90,700\nG,0,100\n")
    tnep.write(everything(), tmp_path / "case")
    assert {path.stem for path in (tmp_path / "case").iterdir()} == {
        "buses",
        "corridors",
        "links",
        "units",
        "case",
    }
    assert (tmp_path / "case" / "units.csv").read_text("utf-8").startswith("unit,bus,mw,min_mw,max_mw\n")


@pytest.mark.parametrize(
    "text",
    [
        "Hora;Peso;load;wind\nday;10;1;0,25\nnight;14;0,5;0,75\n",
        "Profiles for 2030\n\nhour\tweight (h)\tload\twind\nday\t10\t1\t.25\n\nnight\t14\t.5\t.75\n",
        "# made up\nhour,weight,load,wind\nday,10,1,0.25\n# dusk\nnight,14,0.5,0.75\n",
    ],
)
def test_hours_as_people_save_them(text, tmp_path):
    (tmp_path / "h.csv").write_text(text, "utf-16")
    assert tnep.read_hours(tmp_path / "h.csv") == HOURS


def test_hours_need_no_labels(tmp_path):
    (tmp_path / "h.csv").write_text("load;wind\n1;0,25\n0,5;0,75\n")
    assert tnep.read_hours(tmp_path / "h.csv") == Hours({"load": [1, 0.5], "wind": [0.25, 0.75]})


@pytest.mark.parametrize(
    ("tables", "faults"),
    [
        (
            {"hours": "hour,weight,load,wind\nday,-1,,0.2\nday,1,NaN,0.7\nlate,,1\n"},
            [
                "hours.csv, row 2, column load: is empty in hour 'day'",
                "hours.csv, row 2, column weight: must be 0 or more, not -1, in hour 'day'",
                "hours.csv, row 3, column load: must be a number, not 'NaN' in hour 'day'",
                "hours.csv, row 3, column hour: duplicate hour 'day'",
                "hours.csv, row 4, column weight: is empty in hour 'late'",
                "hours.csv, row 4, column wind: is empty in hour 'late'",
            ],
        ),
        (
            {"hours": "hour,demand,wind\nday,1,-0.5\n"},
            ["buses.csv, row 3, column profile: unknown profile 'load'", "units.csv, row 2, column profile"],
        ),
        ({"hours": "load,wind\n1,1\n,\n1,1\n"}, ["hours.csv, row 4: follows an empty row"]),
        ({"hours": "hour,load,wind\n1,NaN,35%\n"}, ["not 'NaN' in hour '1'", "not '35%' in hour '1'"]),
        ({"hours": "hour,load,wind\n"}, ["hours.csv: has no rows"]),
        ({"hours": "hour,load,wind\n1,1,1\n2,1,1\nTotal,2,2\n"}, ["looks like a row of sums"]),
        ({"units": "unit,bus,max_mw,price ($/kWh)\nG,1,9,0.05\n"}, ["must be in currency/MWh"]),
        (
            {"cost_points": POINTS + "X,0,0\nG,0,0\nH,0,0\nH,0,5\nH,9,x\n"},
            ["unknown unit 'X'", "'G' needs two or more", "a point at 0 MW already", "must be a number"],
        ),
    ],
)
def test_faults_are_placed(tables, faults, tmp_path):
    with pytest.raises(InputError) as caught:
        read(tmp_path, **tables)
    assert len(caught.value.faults) == len(faults)
    for fault, expected in zip(caught.value.faults, faults, strict=True):
        assert expected in str(fault)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"hours": TABLES["hours"].replace("weight", "wieght")}, "names the profile 'wieght'"),
        ({"hours": "hour,load,wind,notes\n1,1,1,\n2,1,1,storm\n"}, "not profiles, and are ignored: 'notes'"),
        ({"units": TABLES["units"].replace("50", "")}, "an empty price is taken as 0 in row 3"),
    ],
)
def test_what_is_assumed_is_said(tables, message, tmp_path):
    with pytest.warns(InputWarning, match=message):
        read(tmp_path, **tables)


def test_a_profile_that_would_read_back_as_the_weight_is_not_written(tmp_path):
    with pytest.raises(InputError, match="rename the profile 'duration'"):
        tnep.write(tnep.read("garver6").replace(hours={"duration": [1]}), tmp_path / "case")


def test_a_candidate_keeps_its_capacity_profile_in_a_plan_file(tmp_path):
    net = read(tmp_path)
    (tmp_path / "new.csv").write_text(CORRIDOR_HEADER.strip() + ",capacity_profile\n1,2,0.3,70,9,0,1,wind\n")
    wider = tnep.read_candidates(net, tmp_path / "new.csv")
    assert wider.capacity_profile == ("", "", "", "wind")
    circuit = {k: v.tolist()[0] for k, v in circuit_columns(wider, np.array([3])).items() if "angle" not in k}
    addition = {"from_bus": 1, "to_bus": 2, "circuits": 1, "corridor": 3, **circuit}
    record = {"format_version": 1, "case": case_entry(wider, candidate_rows=1), "additions": [addition]}
    (tmp_path / "plan.json").write_text(json.dumps(record))
    assert with_plan_candidates(net, tmp_path / "plan.json").capacity_profile == wider.capacity_profile


def test_check_flags_mistakes_in_prices_and_hours():
    net = tnep.read("valley12")
    net = net.replace(hours=net.hours[:48])
    series = dict(zip(net.hours.names, net.hours.values.T, strict=True))
    for columns, codes in (
        ({}, []),
        ({"cost": net.cost / 1e3}, ["currency_unit"]),
        ({"unit_price": net.unit_price / 1e3}, ["currency_unit"]),
        ({"gen_max_mw": net.gen_max_mw * 2}, ["units_disagree"]),
        ({"unit_quadratic_cost": -1}, ["cost_curve"]),
        ({"hours": None}, ["no_hours"]),
        ({"hours": series | {"wind_1": series["wind_1"] * 100}}, ["profile_unit"]),
        ({"hours": series | {"load_2": series["load_2"] * 3}}, ["generation_short"]),
    ):
        assert [finding.code for finding in tnep.check(net.replace(**columns)).findings] == codes


@pytest.mark.parametrize(
    ("name", "hours", "codes"),
    [
        ("rts_gmlc", 8784, []),
        ("rts_future", 8784, []),
        ("garver6_market", 8760, []),
        ("ieee24_market", 8760, []),
        ("texas6717", 0, ["currency_unit"]),
    ],
)
def test_the_shared_cases_read_without_warning(name, hours, codes, shared):
    summary = tnep.check(shared / "cases" / name)
    assert (summary.has_prices, summary.weighted_hours) == (True, hours)
    assert [finding.code for finding in summary.findings] == codes
