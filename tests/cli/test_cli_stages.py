"""``--stages`` in what the commands print and write."""

import pytest
from cli_support import run, strict_json

import tnep


@pytest.fixture
def words(tmp_path):
    """The town needs a second circuit of 50 MW in 2030, and two more in 2040."""
    network = tnep.Network(
        bus=["Hill", "Town"],
        demand_mw=[0, 90],
        from_bus=["Hill"],
        to_bus=["Town"],
        reactance_pu=0.1,
        capacity_mw=50,
        cost=10,
        max_new=5,
        unit_bus=["Hill"],
        unit_max_mw=500,
        unit_price=2,
    )
    tnep.write(network, tmp_path / "town")
    (tmp_path / "stages.csv").write_text("stage,year,load_scale\nsoon,2030,1\nlater,2040,2\n")
    return tmp_path / "town", "--stages", tmp_path / "stages.csv"


def lines(text):
    return {" ".join(line.split()) for line in text.splitlines()}


def test_a_staged_plan_has_format_2_and_names_its_stages(words, tmp_path):
    options = ("--method", "constructive", "--discount-rate", 0.05)
    done = run("plan", *words, *options, "--out", tmp_path, "--report", tmp_path / "r.html")
    assert done.status == 0
    assert {"soon 2030 1 10 0.00", "later 2040 2 20 0.00", "Discounted cost 22.278"} <= lines(done.out)
    record = strict_json((tmp_path / "plan.json").read_text())
    assert next(iter(record.items())) == ("format_version", 2)
    assert [(row["stage"], row["year"]) for row in record["stages"]] == [("soon", 2030), ("later", 2040)]
    assert [(row["stage"], row["circuits"]) for row in record["additions"]] == [("soon", 1), ("later", 2)]
    assert (tmp_path / "plan_stages.csv").exists()
    assert "<h3>Timeline</h3>" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_shedding_by_stage(words):
    done = run("shed", *words, "--add", "Hill-Town=1")
    assert {"soon 2030 1 10 0.00", "later 2040 0 0 80.00"} <= lines(done.out)
    assert "The worst is the intact grid in stage 'later'." in done.out


def test_dispatch_by_stage(words):
    record = run("dispatch", *words, "--add", "Hill-Town=1", "--json").json
    assert [row["operating_cost"] for row in record["stages"]] == pytest.approx([180, 200])
    assert [row["unserved_mwh"] for row in record["stages"]] == pytest.approx([0, 80])
