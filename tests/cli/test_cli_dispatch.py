"""``tnep dispatch``, and plans for total cost."""

import csv
import re

import pytest
from cli_support import run, strict_json
from windy import WINDY

import tnep

TOTAL_COST = ("--objective", "total-cost", "--annuity", 0.1, "--method", "constructive")


@pytest.fixture
def case(tmp_path):
    network = WINDY.replace(unit_name=["1", "2"], unit_carrier=["wind", "gas"])
    tnep.write(network, tmp_path / "windy")
    return tmp_path / "windy"


def lines(text):
    return {" ".join(line.split()) for line in text.splitlines()}


def test_the_terminal_shows_the_year(case):
    done = run("dispatch", case)
    assert done.status == 0
    assert {
        "windy: Running the grid for 8,000 hours costs 31,500,000. All load is served.",
        "wind 170,000 180,000",
        "#0 Hill Town 3,000 6,000,000",
        "Hill 31.25 0.00 50.00",
    } <= lines(done.out)


def test_json_files_and_report(case, tmp_path):
    out = tmp_path / "out"
    record = run(
        "dispatch", case, "--add", "Hill-Town=1", "--json", "--out", out, "--report", out / "r.html"
    ).json
    assert next(iter(record.items())) == ("format_version", 1)
    totals = [record[key] for key in ("operating_cost", "total_cost", "unserved_mwh", "curtailed_mwh")]
    assert totals == pytest.approx([25.5e6, 25.5e6, 0, 60_000])
    assert strict_json((out / "dispatch.json").read_text()) == record
    with (out / "dispatch_hourly_flow_mw.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["#0 Hill-Town"]) for row in csv.DictReader(file)] == pytest.approx([80, 10])
    assert len(strict_json((out / "dispatch.geojson").read_text())["features"]) == 3
    assert "Duration of prices" in (out / "r.html").read_text(encoding="utf-8")


def test_lost_load_is_priced_and_placed(case):
    done = run("dispatch", case, "--load-scale", 1.2, "--voll", 1000)
    assert {"Unserved 50,000.00 MWh", "With lost load 87,000,000", "Town 960,000 50,000.00"} <= lines(
        done.out
    )


def test_outages_are_listed_by_what_they_add(case):
    done = run("dispatch", case, "--load-scale", 1.2, "--n-1")
    assert "In 2 states, an outage sheds more than the intact grid." in done.out
    assert "1 #0 Hill Town 20.00" in lines(done.out)


def test_a_total_cost_plan_shows_before_and_after(case):
    assert "Total cost 31,500,000 29,500,000 -2,000,000" in lines(run("plan", case, *TOTAL_COST).out)
    record = run("plan", case, *TOTAL_COST, "--json").json
    assert [record[key] for key in ("cost", "operating_cost", "objective")] == pytest.approx(
        [40e6, 25.5e6, 29.5e6]
    )


@pytest.mark.parametrize("command", ["shed", "dispatch"])
@pytest.mark.parametrize("capacity_mw", [200, 25])
def test_totals_add_up_with_negative_demand(command, capacity_mw, tmp_path):
    network = tnep.Network(
        demand_mw=[0, 150, -40],
        gen_mw=[400, 0, 0],
        from_bus=[0, 1],
        to_bus=[1, 2],
        reactance_pu=0.1,
        capacity_mw=capacity_mw,
    )
    tnep.write(network, tmp_path / "case")
    out = run(command, tmp_path / "case", "--report", tmp_path / "r.html").out
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    facts = dict(re.findall(r"^(\w+(?: \w+)?)  +([\d.]+) MWh?$", out, re.M))
    assert facts == dict(re.findall(r"<dt>([\w ]+)</dt><dd>([\d.]+) MWh?<", page))
    signs = {
        "Generation": 1,
        "Shedding": 1,
        "Unserved": 1,
        "Injection": 1,
        "Injection used": 1,
        "Injection curtailed": -1,
    }
    assert float(facts["Demand"]) == 150
    assert sum(sign * float(facts.get(name, 0)) for name, sign in signs.items()) == pytest.approx(
        150, abs=0.02
    )
