"""The way back into the user's own MATPOWER case."""

import json

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from io_cases import branch, bus, case_text, gen, matrix
from matpower_cases import CANDIDATE, LINK, REBUILDS, named

import tnep
from tnep import InputError, InputWarning
from tnep.cli import main
from tnep.io import convert
from tnep.io.matpower.matfile import load_mat
from tnep.io.matpower.reader import load_m
from tnep.io.results.plan_identity import fingerprint

pytestmark = pytest.mark.filterwarnings("error::tnep.InputWarning")
LINE = [1, 2, 0.01, 0.1, 0.02, 100, 0, 0, 0.98, 0, 1, -360, 360]
ROWS = [bus(1, kind=3), bus(2, 150), bus(3)], [gen(1, 400)], [branch(1, 2, 0.1, 100, tap=0.98) + "; % trunk"]


@pytest.fixture
def built(tmp_path):
    """Convert a case with a plan, and give the fields of the copy."""

    def built(then, plan, out="out.m", **options):
        (tmp_path / "small.m").write_text(case_text(*ROWS, then=then))
        network = convert(tmp_path / "small.m", tmp_path / out, plan=plan, **options)
        built.network = network
        return (load_m if out.endswith(".m") else load_mat)(tmp_path / out).fields

    return built


def test_a_copy_differs_only_in_its_name(built, tmp_path):
    built("mpc.storage = [1 2 3]; % kept\nmpc.odd = weird(1);\n", None)
    assert (tmp_path / "out.m").read_text() == (tmp_path / "small.m").read_text().replace("small", "out")


@pytest.mark.parametrize("out", ["out.m", "out.mat"])
def test_parallel_circuits_are_copies_and_candidates_are_used_up(built, tmp_path, out):
    text = named("ne_branch", f"{CANDIDATE} br_r", "2 3 0.3 70 1 5 0.04", "1 3 0.2 60 1 6 0.05")
    with pytest.warns(InputWarning, match="branch_km has empty placeholders"):
        fields = built(text + "mpc.branch_name = {'trunk'}; mpc.branch_km = [12];", {0: 2, 1: 1}, out)
    assert fields["branch"].tolist() == [LINE] * 3 + [[2, 3, 0.04, 0.3, 0, 70, 0, 0, 0, 0, 1, -360, 360]]
    assert fields["ne_branch"].tolist() == [[1, 3, 0.2, 60, 1, 6, 0.05]]
    assert (fields["branch_name"][-1], fields["branch_km"].ravel().tolist()) == ("new 2-3", [12, 12, 12, 0])
    assert out == "out.mat" or "% trunk" in (tmp_path / out).read_text()


@pytest.mark.parametrize("ending", ["", "end\n", "return\n", "function helper\nx = 1;\n"])
def test_statements_that_convert_units_do_not_touch_the_new_circuits(built, ending):
    text = "mpc.branch(:, 4) = mpc.branch(:, 4) / 2;\n" + named("ne_branch", CANDIDATE, "2 3 0.3 70 1 5")
    assert built(text + ending, {0: 1, 1: 1})["branch"][:, 3].tolist() == [0.05, 0.05, 0.3]


def test_a_rebuild_takes_the_old_circuit_out(built, tmp_path):
    assert built(REBUILDS, {2: 1})["branch"][:, [5, 10]].tolist() == [[100, 0], [200, 1]]
    assert fingerprint(tnep.read(tmp_path / "out.m")) == fingerprint(built.network)


def test_the_rest_of_a_group_goes_and_rows_of_status_0_do_not_come_alive(built):
    text = named("ne_branch", f"{CANDIDATE} group", "1 2 .1 9 1 5 7", "1 3 .1 9 1 5 7", "2 3 .1 9 0 5 0")
    with pytest.warns(InputWarning, match="row 3 is removed"):
        assert built(text, {1: 1})["ne_branch"].size == 0


def test_a_dc_circuit_becomes_a_dcline(built, tmp_path):
    with pytest.warns(InputWarning, match=r"#2 \(1-2\) is in mpc\.dcline"):
        built(LINK, {2: 1})
    back = tnep.read(tmp_path / "out.m")
    assert (back.link_min_mw.tolist(), back.link_max_mw.tolist(), back.kind) == ([-90], [90], ("ac", "ac"))


def test_circuits_from_a_file_of_candidates(built, tmp_path):
    rows = "2,1,0.098,100,1,1,0\n2,1,0.049,200,1,1,3\n2,3,0.3,50,1,1,0\n"
    (tmp_path / "new.csv").write_text("from,to,x,fmax,cost,nmax,shift\n" + rows)
    with pytest.warns(InputWarning, match=r"#3 \(2-3\) has placeholders of 0.*#2 \(2-1\) has the R/X"):
        fields = built("", [0, 1, 1, 1], candidates=tmp_path / "new.csv")
    np.testing.assert_allclose(fields["branch"][1], LINE)
    np.testing.assert_allclose(fields["branch"][2, :10], [1, 2, 0.005, 0.05, 0.02, 200, 0, 0, 0.98, -3])
    assert fingerprint(tnep.read(tmp_path / "out.m")) == fingerprint(built.network)


def test_a_mat_file_keeps_what_tnep_cannot_read(tmp_path):
    tables = {"bus": np.loadtxt(ROWS[0]), "gen": np.loadtxt(ROWS[1], ndmin=2), "branch": np.array([LINE])}
    extras = {"A": scipy.sparse.eye(3).tocsc(), "z": 1j}
    scipy.io.savemat(
        tmp_path / "in.mat", {"before": 7, "grid": {"baseMVA": 100.0, **tables, **extras}, "n": 8}
    )
    convert(tmp_path / "in.mat", tmp_path / "out.mat", plan={0: 1})
    saved = scipy.io.loadmat(tmp_path / "out.mat", simplify_cells=True)
    grid = saved["grid"]
    assert (saved["before"], saved["n"], grid["z"], grid["A"].nnz) == (7, 8, 1j, 3)
    assert grid["branch"].tolist() == [LINE] * 2
    with pytest.warns(InputWarning, match=r"mpc\.A could not be copied.*mpc\.z"):
        convert(tmp_path / "in.mat", tmp_path / "out.m")


def test_the_first_format_comes_back_in_the_second(tmp_path):
    text = (
        case_text(*ROWS).replace("mpc.version = '2';", "").replace("mpc.", "").replace("-360 360", "5 1 5 1")
    )
    (tmp_path / "old.m").write_text(text.replace("mpc", "[baseMVA, bus, gen, branch]"))
    built = convert(tmp_path / "old.m", tmp_path / "new.m", plan={0: 1})
    assert fingerprint(tnep.read(tmp_path / "new.m")) == fingerprint(built)


def test_the_command_builds_a_plan_file_and_leaves_the_target_alone_on_a_fault(tmp_path, capsys):
    case, out, plan = tmp_path / "small.m", tmp_path / "out.m", tmp_path / "run" / "plan.json"
    case.write_text(case_text(*ROWS, then=matrix("gencost", ["2 5 6 2 10 0"])))
    (tmp_path / "new.csv").write_text("from,to,x,fmax,cost,nmax\n1,2,0.098,100,7,2\n")
    assert (
        main(["plan", str(case), "--candidates", str(tmp_path / "new.csv"), "--out", str(plan.parent)]) == 0
    )
    capsys.readouterr()
    assert main(["convert", str(case), str(out), "--plan", str(plan), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["warnings"] == []
    assert load_m(out).fields["gencost"].tolist() == [[2, 5, 6, 2, 10, 0]]
    assert tnep.shed(tnep.read(out)).shed_mw == pytest.approx(0)
    with pytest.raises(InputError, match="different case"):
        convert(out, case, plan=plan)
    assert len(load_m(case).fields["branch"]) == 1
