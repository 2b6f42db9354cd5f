import signal
import subprocess
import sys

import pytest
from cli_support import CONSTRUCTIVE, GARVER_PLAN, built, run, strict_json

import tnep
from tnep.cli import checkpoint
from tnep.cli.progress import PlanningProgress


def once_a_circuit_is_built(monkeypatch, act):
    """Call ``act`` in mid-run, just after the first plan with a circuit was reported."""
    update, done = checkpoint.Checkpoint.update, []

    def then_act(self, progress):
        update(self, progress)
        if progress.added.any() and not done:
            done.append(progress)
            act()

    monkeypatch.setattr(checkpoint.Checkpoint, "update", then_act)
    return done


@pytest.mark.parametrize("paper", [(), ("--solver", "paper", "--shed-penalty", 1)])
def test_the_papers_plan(paper):
    done = run("plan", "garver6", *CONSTRUCTIVE, "--json", *paper)
    record = done.json
    assert done.status == 0
    assert built(record) == GARVER_PLAN
    assert (record["format_version"], record["cost"], record["shed_mw"]) == (1, 200, 0)
    assert [(row["corridor"], row["cost"]) for row in record["additions"]] == [(8, 120), (10, 20), (13, 60)]
    assert len(record["steps"]) == 7
    assert record["steps"][0]["shed_mw"] == pytest.approx(545)
    assert {"lower_bound", "lp_solves", "solve_seconds"} <= record.keys()


def test_the_default_method_is_the_search():
    done = run("plan", "garver6", "--fixed-dispatch")
    assert done.status == 0
    assert done.out.startswith(
        "garver6: Build 7 circuits in 3 corridors at a cost of 200. All load is served."
    )
    assert "search" in done.out


def test_no_plan_serves_the_load():
    done = run("plan", "garver6", "--load-scale", 2, "--method", "constructive", "--json")
    assert (done.status, done.json["status"]) == (1, "sheds_load")
    assert done.json["shed_mw"] == pytest.approx(2 * 760 - 1110)
    assert "410" in done.json["cause"]


def test_out_holds_what_json_prints_and_no_table_of_an_earlier_run(tmp_path):
    done = run("plan", "garver6", *CONSTRUCTIVE, "--json", "--out", tmp_path)
    assert (tmp_path / "plan.json").read_text() == done.out
    header, first = (tmp_path / "plan_additions.csv").read_text().splitlines()[:2]
    assert header == "corridor,from_bus,to_bus,circuits,cost,shed_without_mw"
    assert first.startswith("8,2,6,4,120,49.16")
    assert (tmp_path / "plan_steps.csv").exists()
    run("plan", "garver6", "--out", tmp_path, "--max-lp-solves", 20)
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"plan.json", "plan_additions.csv", "plan_buses.csv", "plan_corridors.csv"}


def test_ctrl_c_returns_the_best_plan_and_start_from_goes_on(monkeypatch, tmp_path):
    once_a_circuit_is_built(monkeypatch, lambda: signal.raise_signal(signal.SIGINT))
    done = run("plan", "garver6", *CONSTRUCTIVE, "--json", "--out", tmp_path, "--report", tmp_path / "r.html")
    assert (done.status, done.json["interrupted"], done.json["status"]) == (130, True, "sheds_load")
    assert "interrupted" in (tmp_path / "r.html").read_text()
    evaluated = run("shed", "garver6", "--fixed-dispatch", "--plan", tmp_path / "plan.json", "--json").json
    assert evaluated["shed_mw"] == pytest.approx(done.json["shed_mw"])

    resumed = run("plan", "garver6", *CONSTRUCTIVE, "--json", "--start-from", tmp_path / "plan.json").json
    assert resumed["steps"][0]["shed_mw"] == pytest.approx(done.json["shed_mw"])
    assert resumed["shed_mw"] == 0


def test_a_killed_run_leaves_a_whole_plan(tmp_path):
    script = """
import os, signal, sys
from tnep.cli import checkpoint, main
update = checkpoint.Checkpoint.update
checkpoint._FREE_SECONDS = float("inf")
def then_die(self, progress):
    update(self, progress)
    if progress.added.sum() >= 2:
        os.kill(os.getpid(), signal.SIGKILL)
checkpoint.Checkpoint.update = then_die
main(sys.argv[1:])
"""
    died = subprocess.run([sys.executable, "-c", script, "plan", "garver6", *CONSTRUCTIVE, "--out", tmp_path])
    assert died.returncode == -signal.SIGKILL
    record = strict_json((tmp_path / "plan.json").read_text())
    assert (record["interrupted"], record["status"]) == (True, "sheds_load")
    assert record.keys() == run("plan", "garver6", "--max-lp-solves", 20, "--json").json.keys()
    network = tnep.read("garver6")
    added = tnep.read_plan(tmp_path, network)
    assert added.sum() >= 2
    assert tnep.shed(network, added, fixed_dispatch=True).shed_mw == pytest.approx(record["shed_mw"])


@pytest.mark.parametrize("error", [tnep.WorkerError("a worker died"), MemoryError()])
def test_a_run_that_breaks_off_hands_over_its_best_plan(error, monkeypatch, tmp_path):
    def fail():
        raise error

    # Nothing is saved on the way, as when saving has used up its share of the time.
    monkeypatch.setattr(checkpoint, "_FREE_SECONDS", -1e9)
    seen = once_a_circuit_is_built(monkeypatch, fail)
    done = run("plan", "garver6", *CONSTRUCTIVE, "--json", "--out", tmp_path)
    assert done.status == 3
    assert done.json["cost"] == seen[0].cost
    assert (tmp_path / "plan.json").read_text() == done.out
    assert "--start-from" in done.err
    seen.clear()
    assert "The best plan so far" in run("plan", "garver6", *CONSTRUCTIVE).out


def test_the_answer_is_printed_though_the_folder_fails_in_mid_run(monkeypatch, tmp_path):
    def spoil():
        (tmp_path / "out").rename(tmp_path / "moved")
        (tmp_path / "out").touch()

    monkeypatch.setattr(checkpoint, "_FREE_SECONDS", 1e9)
    once_a_circuit_is_built(monkeypatch, spoil)
    done = run("plan", "garver6", *CONSTRUCTIVE, "--json", "--out", tmp_path / "out")
    assert (done.status, done.json["cost"]) == (2, 200)
    assert done.err.count("not on disk") == 1


def test_a_log_gets_few_progress_lines(capsys):
    with PlanningProgress() as display:
        for tick in range(4 * 120):
            figures = {"cost": 1200.5, "shed_mw": 0.0, "lower_bound": 900.0, "lp_solves": 5 * tick}
            display.update(tnep.Progress(added=None, seconds=tick / 4, improved=False, **figures))
    out, err = capsys.readouterr()
    assert out == ""
    assert err.splitlines()[0] == "tnep: 1 s: best cost 1,200.5, bound 900, 20 LPs, 20 a second"
    assert [int(line.split()[1]) for line in err.splitlines()] == [1, 2, 4, 8, 16, 32, 62, 92]
