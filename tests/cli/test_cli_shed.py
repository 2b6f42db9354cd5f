import csv

import pytest
from cli_support import GARVER_PLAN, built, run, star

import tnep


def test_json_has_the_promised_keys_and_nothing_else_is_printed():
    done = run("shed", "garver6", "--fixed-dispatch", "--json")
    record = done.json
    assert (done.status, done.err) == (0, "")
    assert (record["format_version"], record["status"]) == (1, "optimal")
    assert record["shed_mw"] == pytest.approx(545)
    assert type(record["iterations"]) is int
    assert record["solve_seconds"] > 0
    assert [bus["bus"] for bus in record["buses"]] == [1, 2, 3, 4, 5, 6]
    assert sum(bus["shed_mw"] for bus in record["buses"]) == pytest.approx(545)


def test_the_table_states_the_answer():
    out = run("shed", "garver6", "--fixed-dispatch", "--add", "2-6=4").out
    assert "With 4 new circuits, the grid must shed 175.00 MW, 23.0 % of demand." in out
    assert ["#8", "2", "6", "4", "-400.00", "100.0"] in [line.split() for line in out.splitlines()]


def test_add_takes_several_values_repeats_rows_and_either_direction():
    record = run(
        "shed", "garver6", "--fixed-dispatch", "--json", "--add", "6-2=4", "#10=1", "--add", "4-6=2"
    ).json
    assert built(record) == GARVER_PLAN
    assert (record["shed_mw"], record["cost"]) == (0, 200)


@pytest.mark.parametrize("leaf", ["Río-Claro 2", "a=b", "=1+1", "[bold]x[/]", "-5", "#3", "007"])
def test_add_and_output_keep_any_name(leaf, tmp_path):
    case = star(tmp_path / "case", "San-Juan", [leaf, "other"])
    record = run("shed", case, "--json", "--add", f"San-Juan-{leaf}=1").json
    assert built(record) == {("San-Juan", leaf): 1}
    assert record["shed_mw"] == pytest.approx(20)
    assert leaf in run("shed", case, f"--add={leaf}-San-Juan=1").out


def test_an_ambiguous_split_is_refused_unless_only_one_is_a_corridor(tmp_path):
    names = ("a", ["b-c", "a-b", "c"])
    both = star(tmp_path / "both", *names, from_bus=["a", "a-b"], to_bus=["b-c", "c"])
    done = run("shed", both, "--add", "a-b-c=1")
    assert done.status == 2
    assert "'a' to 'b-c' (#0) or 'a-b' to 'c' (#1)" in done.err
    assert built(run("shed", star(tmp_path / "one", *names), "--json", "--add", "a-b-c=1").json) == {
        ("a", "b-c"): 1
    }


def test_parallel_corridors_are_picked_by_row(tmp_path):
    case = star(tmp_path / "case", 1, [2], from_bus=[1, 2], to_bus=[2, 1])
    assert "--add '#0=1'" in run("shed", case, "--add", "1-2=1").err
    assert run("shed", case, "--json", "--add", "#1=1").json["additions"][0]["corridor"] == 1


def test_every_faulty_addition_is_reported_at_once():
    values = ["2-9=1", "2-6", "2-6=1.5", "2-6=-1", "#15=1", "26=1", "2-2=1", "2-6=" + "9" * 5000, "#13=2"]
    done = run("shed", "garver6", "--json", "--add", "4-6=1", *values)
    assert (done.status, done.out) == (2, "")
    assert all(f"--add {value}:" in done.err for value in values)


def test_an_infeasible_grid_exits_1_with_nulls(tmp_path):
    loop = {
        "from_bus": [1, 1],
        "to_bus": [2, 2],
        "reactance_pu": 0.1,
        "capacity_mw": 10,
        "shift_deg": [0, 30],
    }
    tnep.write(tnep.Network(bus=[1, 2], demand_mw=[0, 5], gen_mw=[5, 0], **loop), tmp_path / "loop")
    done = run("shed", tmp_path / "loop", "--json", "--out", tmp_path, "--report", tmp_path / "r.html")
    assert (done.status, done.json["status"], done.json["shed_mw"]) == (1, "infeasible", None)
    assert done.json["corridors"][0]["flow_mw"] is None
    assert "cannot run" in (tmp_path / "r.html").read_text()
    assert "phase shifts" in run("shed", tmp_path / "loop").out
    assert run("plan", tmp_path / "loop", "--report", tmp_path / "r.html").status == 1


def test_verbose_prints_each_iteration_and_leaves_json_alone():
    done = run("shed", "garver6", "--add", "2-6=4", "--solver", "paper", "--verbose", "--json")
    numbered = [int(line.split()[0]) for line in done.err.splitlines() if line.strip()[:1].isdigit()]
    assert numbered == list(range(done.json["iterations"] + 1))
    assert "Interior point iterations" in run("shed", "garver6", "--add", "2-6=4", "--verbose").out


def test_outages_are_ranked():
    words = ("shed", "garver6", "--fixed-dispatch", "--add", "2-6=4", "3-5=1", "4-6=2", "--n-1", "--json")
    record = run(*words).json
    shed = [state["shed_mw"] for state in record["states"]]
    assert shed == pytest.approx(sorted(shed, reverse=True))
    assert record["shed_mw"] == pytest.approx(shed[0])
    assert [state["from_bus"] for state in record["states"] if state["outage"] is None] == [None]
    lost = record["corridors"][record["states"][0]["outage"]]
    assert lost["in_service"] == lost["existing"] + lost["added"] - 1
    assert run(*words, "--emergency-rating", 1.2).json["shed_mw"] < shed[0] - 1
    assert run(*words, "--workers", 2).json["shed_mw"] == pytest.approx(shed[0])


def test_files_of_outages_and_scenarios(tmp_path):
    case = star(tmp_path / "case", 1, [2, 3])
    (tmp_path / "o.csv").write_text("from_bus,to_bus\n1,2\n")
    (tmp_path / "s.csv").write_text("scenario,load_scale\nlow,0.5\npeak,3\n")
    words = ("--outages", tmp_path / "o.csv", "--scenarios", tmp_path / "s.csv")
    record = run("shed", case, "--add", "1-2=1", "1-3=1", "--json", *words).json
    assert record["shed_mw"] == pytest.approx(30)
    assert [(state["scenario"], state["outage"]) for state in record["states"][:2]] == [
        ("peak", 0),
        ("low", 0),
    ]
    assert record["settings"]["scenarios"] == ["low", "peak"]
    assert built(run("plan", case, "--json", *words).json) == {(1, 2): 2, (1, 3): 1}


def test_out_can_be_the_case_folder(tmp_path):
    case = star(tmp_path / "case", "=1+1", ["b"])
    before = {path: path.read_bytes() for path in case.iterdir()}
    done = run("shed", case, "--out", case, "--json")
    assert {path: path.read_bytes() for path in before} == before
    assert (case / "shed.json").read_text() == done.out
    with (case / "shed_buses.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [(row["bus"], float(row["shed_mw"])) for row in rows] == [("'=1+1", 0), ("b", pytest.approx(10))]
