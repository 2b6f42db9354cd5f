"""The columns that name corridors, and make them DC links, alternatives or rebuilds."""

import pytest
from io_cases import CORRIDOR_HEADER, CORRIDORS, assert_same, write_folder

import tnep

pytestmark = pytest.mark.filterwarnings("error::tnep.InputWarning")
HEADER = CORRIDOR_HEADER.strip() + ",name,kind,group,replaces,earliest_stage\n"
ROWS = (
    "1,2,0.25,100,40,1,3,,,,,\n1,2,0.1,300,70,0,1,007,AC,west,Yes,2030.0\n1,3,,60,35,0,1,=Link,DC,west,0,\n"
)


@pytest.mark.parametrize("target", ["copy", "copy.xlsx"])
def test_they_are_read_and_written(tmp_path, target):
    if target.endswith("xlsx"):
        pytest.importorskip("openpyxl")
    net = tnep.read(write_folder(tmp_path / "case", corridors=HEADER + ROWS))
    assert net.corridor_name == ("", "007", "=Link")
    assert (net.kind, net.group) == (("ac", "ac", "dc"), ("", "west", "west"))
    assert (net.replaces.tolist(), net.earliest_stage) == ([False, True, False], ("", "2030", ""))
    tnep.write(net, tmp_path / target)
    assert_same(tnep.read(tmp_path / target), net)


def test_a_case_without_them_is_written_without_them(tmp_path):
    tnep.write(tnep.read(write_folder(tmp_path)), tmp_path)
    assert (tmp_path / "corridors.csv").read_text() == CORRIDORS


def test_candidates_bring_them_or_lack_them(tmp_path):
    (tmp_path / "dc.csv").write_text(HEADER + "1,3,,60,35,0,1,Link,dc,g,1,2\n")
    (tmp_path / "ac.csv").write_text(CORRIDOR_HEADER + "1,3,0.3,60,35,0,1\n")
    net = tnep.read(write_folder(tmp_path / "case"))
    net = tnep.read_candidates(tnep.read_candidates(net, tmp_path / "dc.csv"), tmp_path / "ac.csv")
    assert net.is_dc.tolist() == net.replaces.tolist() == [False, False, False, True, False]
    assert (net.corridor_name[3:], net.group[3:], net.reactance_pu[4]) == (("Link", ""), ("g", ""), 0.3)


def test_their_faults(tmp_path):
    rows = "1,2,,9,1,0,1,,ac,,,\n1,2,0.1,9,1,0,1,,acdc,,,\n1,2,0.1,9,1,0,1,,,,maybe,\n"
    with pytest.raises(tnep.InputError) as raised:
        tnep.read(write_folder(tmp_path, corridors=HEADER + rows))
    assert [(f.line, f.column) for f in raised.value.faults] == [
        (2, "reactance_pu"),
        (3, "kind"),
        (4, "replaces"),
    ]


def test_stages_are_named_as_left_out(tmp_path):
    with pytest.warns(tnep.InputWarning, match="left out: '2030'"):
        tnep.write(tnep.read("garver6").replace(stages=[tnep.Stage("2030")]), tmp_path)
