"""Cases in Excel workbooks."""

import zipfile

import pytest
from io_cases import BUSES, CORRIDORS, assert_same, everything, write_folder

import tnep
from tnep.io import limits

openpyxl = pytest.importorskip("openpyxl")
pytestmark = pytest.mark.filterwarnings("error::tnep.InputWarning")


def rows_of(text):
    header, *rows = (line.split(",") for line in text.splitlines())
    return [header, *([float(cell) for cell in row] for row in rows)]


BUS_ROWS, CORRIDOR_ROWS = rows_of(BUSES), rows_of(CORRIDORS)


@pytest.fixture
def clean(tmp_path):
    return tnep.read(write_folder(tmp_path / "clean"))


def save(folder, *blocks):
    """Each block is a sheet's title, the row and column of its corner, and its rows."""
    book = openpyxl.Workbook()
    for title, top, left, rows in blocks:
        sheet = book[title] if title in book else book.create_sheet(title)
        for row, values in enumerate(rows, top):
            for column, value in enumerate(values, left):
                sheet.cell(row, column, value)
    book.save(folder / "case.xlsx")
    return folder / "case.xlsx"


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in data for data in members.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data.replace(old, new))


@pytest.mark.parametrize(
    "blocks",
    [
        [("Líneas", 1, 1, CORRIDOR_ROWS), ("Barras", 3, 2, [["Tabla 1"], *BUS_ROWS])],
        [("Data", 1, 1, [["Buses"], *BUS_ROWS, [], ["Corridors"], ["(2030)"], *CORRIDOR_ROWS])],
        [("Data", 1, 1, [*CORRIDOR_ROWS, ["Buses"], *BUS_ROWS])],
        [("Data", 2, 1, [["Buses"], *BUS_ROWS]), ("Data", 2, 6, [["Corridors"], *CORRIDOR_ROWS])],
        [("Data", 1, 1, CORRIDOR_ROWS), ("Data", 3, 9, [["Buses"], *BUS_ROWS])],
        [("Data", 1, 1, BUS_ROWS), ("Data", 1, 5, CORRIDOR_ROWS)],
        [
            ("a", 1, 1, BUS_ROWS),
            ("b", 1, 1, [[str(c).replace(".", ",") for c in row] for row in CORRIDOR_ROWS]),
        ],
    ],
    ids=["two sheets", "stacked", "stacked tightly", "side by side", "staggered", "touching", "as text"],
)
def test_layouts(tmp_path, clean, blocks):
    assert_same(tnep.read(save(tmp_path, *blocks)), clean)


def test_a_workbook_holds_everything_and_names_stay_text(tmp_path):
    tnep.write(everything(), tmp_path / "all.xlsx")
    assert_same(tnep.read(tmp_path / "all.xlsx"), everything(), but=())
    cell = openpyxl.load_workbook(tmp_path / "all.xlsx")["buses"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_a_formula_gives_its_saved_value_or_is_refused(tmp_path, clean):
    path = save(tmp_path, ("a", 1, 1, BUS_ROWS), ("b", 1, 1, CORRIDOR_ROWS), ("b", 2, 4, [["=2*50"]]))
    with pytest.raises(tnep.InputError, match=r"sheet b, row 2, column capacity_mw: .*formulas have values"):
        tnep.read(path)
    with zipfile.ZipFile(path) as archive:
        empty = b"<v />" if b"<v />" in archive.read("xl/worksheets/sheet3.xml") else b"<v></v>"
    rewrite(path, empty, b"<v>100</v>")
    assert_same(tnep.read(path), clean)


def test_a_wrongly_stated_size_does_not_cut_the_table_short(tmp_path, clean):
    path = save(tmp_path, ("a", 1, 1, BUS_ROWS), ("b", 1, 1, CORRIDOR_ROWS))
    rewrite(path, b'ref="A1:G4"', b'ref="A1:G2"')
    assert_same(tnep.read(path), clean)


def test_two_tables_of_a_kind_need_a_named_sheet(tmp_path, clean):
    others = ("2040", 1, 1, BUS_ROWS[:2]), ("b", 1, 1, CORRIDOR_ROWS)
    with pytest.raises(tnep.InputError, match="several tables of buses"):
        tnep.read(save(tmp_path, ("2030", 1, 1, BUS_ROWS), *others))
    with pytest.warns(tnep.InputWarning, match="no table is read from sheet 2040"):
        assert_same(tnep.read(save(tmp_path, ("Buses", 1, 1, BUS_ROWS), *others)), clean)


def test_the_base_power_may_stand_beside_its_label(tmp_path, clean):
    path = save(tmp_path, ("a", 1, 1, [["Base MVA:", 1000], [], *BUS_ROWS]), ("b", 1, 1, CORRIDOR_ROWS))
    assert_same(tnep.read(path), clean.replace(base_mva=1000))


def test_a_missing_column_is_named(tmp_path):
    path = save(tmp_path, ("a", 1, 1, BUS_ROWS), ("b", 4, 1, CORRIDOR_ROWS), ("b", 4, 3, [["z"]]))
    with pytest.raises(tnep.InputError, match="sheet b, row 4: no column reactance_pu"):
        tnep.read(path)


@pytest.mark.parametrize("limit", ["MAX_UNPACKED_BYTES", "MAX_WORKBOOK_CELLS", "MAX_SHEET_ROWS"])
def test_limits(tmp_path, monkeypatch, limit):
    path = save(tmp_path, ("a", 1, 1, BUS_ROWS), ("b", 1, 1, CORRIDOR_ROWS))
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(tnep.InputError, match="limit of 3"):
        tnep.read(path)


def test_a_damaged_workbook_is_refused(tmp_path):
    path = save(tmp_path, ("a", 1, 1, BUS_ROWS))
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(tnep.InputError, match="not a readable"):
        tnep.read(path)
