"""Workbooks in .xls and .ods, and the tables of a study in workbooks."""

import zipfile

import pytest
from io_cases import BUSES, CORRIDORS, assert_same, write_folder
from sheet_cases import ods_cell, ods_row, ods_table, rows, save, save_ods

import tnep
from tnep.io import limits
from tnep.io.tables.hours import read_hours
from tnep.io.tables.scenarios import read_outages, read_stages
from tnep.io.tables.workbook import read_workbook

pytestmark = pytest.mark.filterwarnings("error::tnep.InputWarning")
BUS_SHEET = ods_table("buses", "".join(map(ods_row, rows(BUSES))))


@pytest.fixture(params=["xlsx", "xls", "ods"])
def path(request, tmp_path):
    return tmp_path / f"book.{request.param}"


@pytest.fixture
def clean(tmp_path):
    return tnep.read(write_folder(tmp_path / "clean"))


def test_a_case(path, clean):
    assert_same(read_workbook(save(path, a=BUSES, b="Title\n\n" + CORRIDORS)), clean)


def test_an_error_is_not_an_unlimited_capacity(path):
    with pytest.raises(tnep.InputError, match="sheet b, row 2, column capacity_mw: must be a number"):
        read_workbook(save(path, a=BUSES, b=CORRIDORS.replace(",100,", ",#N/A,")))


@pytest.mark.parametrize(
    "limit", ["MAX_UNPACKED_BYTES", "MAX_WORKBOOK_CELLS", "MAX_SHEET_ROWS", "MAX_COLUMNS"]
)
def test_limits(path, monkeypatch, limit):
    save(path, a=BUSES, b=CORRIDORS)
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(tnep.InputError, match="limit of 3"):
        read_workbook(path)


def test_damage_is_refused(path):
    path.write_bytes(save(path, a=BUSES).read_bytes()[:300])
    with pytest.raises(tnep.InputError, match="not a readable"):
        read_workbook(path)


def test_one_workbook_holds_a_whole_study(path, clean):
    save(
        path,
        Candidates="from,to,x,rating,cost,nmax\n1,3,0.3,70,9,2",
        Scenarios="scenario,load_scale,bus,demand\npeak,1.2,2,95",
        Stages="Study of 2030\nstage,year\n1,2030\n2,2035",
        Outages="from,to\n2,3",
        Hours="hour,weight,wind\n1,8760,0.5",
    )
    assert tnep.read_candidates(clean, path).cost[3:].tolist() == [9]
    assert tnep.read_scenarios(path, clean) == (tnep.Scenario("peak", load_scale=1.2, demand_mw={"2": 95}),)
    assert read_stages(path) == (tnep.Stage("1", year=2030), tnep.Stage("2", year=2035))
    assert read_outages(path, clean) == (1,)
    assert read_hours(path) == tnep.Hours({"wind": [0.5]}, weight=8760)


def test_a_sheet_of_any_name_serves_if_it_alone_fits(path):
    with pytest.warns(tnep.InputWarning, match="no table is read from sheet Cover"):
        assert read_stages(save(path, Cover="A study", Plan="stage,budget\na,5")) == (
            tnep.Stage("a", budget=5),
        )
    with pytest.raises(tnep.InputError, match=r"several sheets \(Low, High\)"):
        read_stages(save(path, Low="stage\na", High="stage\nb"))


def ods_lines(tmp_path, cells, times=1, head=""):
    lines = (
        ods_row(["from", "to", "x", "rating"])
        + ods_row(ods_cell(1.0) + cells, times)
        + ods_row([None], 10**6)
    )
    return read_workbook(save_ods(tmp_path / "book.ods", BUS_SHEET + ods_table("lines", lines), head))


def test_ods_repeats_and_comments(tmp_path):
    comment = "<office:annotation><text:p>checked</text:p></office:annotation>"
    twos = (
        f'<table:table-cell table:number-columns-repeated="3">{comment}<text:p>2</text:p></table:table-cell>'
    )
    net = ods_lines(tmp_path, twos + '<table:table-cell table:number-columns-repeated="16000"/>', 3)
    assert net.to_bus.tolist() == net.reactance_pu.tolist() == net.capacity_mw.tolist() == [2, 2, 2]


def test_ods_that_would_mislead_or_swell(tmp_path):
    cells = ods_cell(2.0) * 2
    with pytest.raises(tnep.InputError, match="formulas have values"):
        ods_lines(tmp_path, cells + '<table:table-cell table:formula="of:=2*50"/>')
    with pytest.raises(tnep.InputError, match="limit"):
        ods_lines(tmp_path, cells, 10**12)
    with pytest.raises(tnep.InputError, match="document type"):
        ods_lines(tmp_path, cells, head='<!DOCTYPE a [<!ENTITY b "c">]>')


def test_a_binary_workbook_is_refused_with_the_way_out(tmp_path):
    with zipfile.ZipFile(tmp_path / "book.xlsb", "w") as archive:
        archive.writestr("xl/workbook.bin", b"")
    with pytest.raises(tnep.InputError, match=r"save it as \.xlsx"):
        read_workbook(tmp_path / "book.xlsb")
