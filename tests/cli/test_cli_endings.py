"""However a run ends, there is a message and an exit status, and no traceback."""

import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest
from cli_support import CONSTRUCTIVE, run, star, strict_json

import tnep

TNEP = [sys.executable, "-m", "tnep"]


def test_version_and_help():
    assert run("--version") == (0, f"tnep {tnep.__version__}\n", "")
    assert all(command in run("--help").out for command in ("plan", "shed", "check", "convert", "generate"))
    assert "--time-limit" in run("plan", "--help").out
    assert "--add" in run("shed", "--help").out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required"),
        ("shed absent", "no such file or folder"),
        ("shed garver6 --fixed", "unrecognized"),
        ("shed garver6 --load-scale nan", "load_scale"),
        ("shed garver6 --plan absent.json", "absent.json: cannot read"),
        ("shed garver6 --scenarios absent.csv", "absent.csv: cannot read"),
        ("shed garver6 --emergency-rating 1.2", "--n-1"),
        ("shed garver6 --n-1 --workers 0", "workers"),
        ("plan garver6 --time-limit -1", "time_limit"),
        ("plan garver6 --seed -1", "seed"),
        ("plan garver6 --shed-penalty inf", "shed_penalty"),
        ("plan garver6 --method best", "invalid choice"),
        ("plan garver6 --workers 2 --scheduler x", "not allowed with"),
        ("plan garver6 --candidates absent.csv", "absent.csv: cannot read"),
    ],
)
def test_bad_usage_exits_2(line, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = run(*line.split())
    assert (done.status, done.out) == (2, "")
    assert message in done.err


@pytest.mark.parametrize(
    "words",
    [
        ("--out", "file"),
        ("--out", "file/below"),
        ("--out", ""),
        ("--out", "new/" + "x" * 300),
        ("--report", "folder.html"),
        ("--report", "file/r.html"),
        ("--report", "x" * 245 + ".html"),
        ("--report", "file"),
        ("--report", "r.html", "--out", "r.html"),
    ],
)
def test_outputs_are_checked_before_the_run(words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tnep.planning.planner.plan", lambda *_, **__: pytest.fail("the run began"))
    (tmp_path / "file").write_text("mine")
    (tmp_path / "folder.html").mkdir()
    assert run("plan", "garver6", *words).status == 2
    assert sorted(os.listdir()) == ["file", "folder.html"]


def test_a_warning_is_one_line_on_standard_error(tmp_path):
    case = star(tmp_path / "case", 1, [2])
    (case / "buses.csv").write_text("bus,demand_mw,gen_mw,colour\n1,0,9,red\n2,5,0,blue\n")
    done = run("shed", case, "--json")
    assert done.json["shed_mw"] == pytest.approx(5)
    assert done.err.startswith("tnep: warning: ")
    assert done.err.count("\n") == 1


def test_a_missing_extra_says_how_to_get_it(tmp_path):
    script = "import sys; sys.modules['highspy'] = None; from tnep.cli import main; sys.exit(main())"
    words = [sys.executable, "-c", script, "plan", "garver6", "--method", "exact"]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == 2
    assert "[exact]" in done.stderr


def test_a_terminal_that_cannot_encode_a_name(tmp_path):
    case = star(tmp_path / "case", "Río", ["東京\x1b[31m"])
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*TNEP, "shed", case, "--add", "#0=1"], capture_output=True, env=ascii_only)
    assert (done.returncode, done.stderr) == (0, b"")
    assert rb"R\xedo  \u6771\u4eac\x1b[31m" in done.stdout


@pytest.mark.parametrize(("closed", "status"), [("stdout", 141), ("stderr", 0)])
def test_a_closed_pipe_is_silent_and_the_files_are_written(closed, status, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, closed: writer}
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    done = subprocess.run([*TNEP, "shed", "garver6", "--out", tmp_path], env=buffered, **streams)
    os.close(writer)
    assert done.returncode == status
    assert not done.stderr
    assert strict_json((tmp_path / "shed.json").read_text())["status"] == "optimal"


def test_progress_on_a_terminal_stays_off_standard_output():
    ours, theirs = pty.openpty()
    words = [*TNEP, "plan", "garver6", *CONSTRUCTIVE, "--json"]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ) as child:
        os.close(theirs)
        screen = b""
        # Linux signals the end of a terminal's output with an error.
        with suppress(OSError), open(ours, "rb", buffering=0) as terminal:
            while chunk := terminal.read(4096):
                screen += chunk
        assert strict_json(child.stdout.read())["cost"] == 200
    assert b"best cost" in screen


def test_the_core_commands_import_no_extra(tmp_path):
    script = """
import sys
from tnep.cli import main
main(["shed", "garver6"])
assert not {"highspy", "scipy.spatial", "rich.console", "tnep.report.page"} & sys.modules.keys()
main(["plan", "garver6", "--max-lp-solves", "30", "--out", ".", "--report", "r.html"])
assert not {"matplotlib", "pandas", "distributed", "openpyxl"} & sys.modules.keys()
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
