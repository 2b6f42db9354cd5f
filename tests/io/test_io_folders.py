"""Case folders, candidate lists, and the table reader and writer under them."""

import contextlib
import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from io_cases import BUSES, CORRIDOR_HEADER, CORRIDORS, assert_same, everything, write_folder

import tnep
from tnep.io import limits, read_candidates
from tnep.io.tables import Column, read_table, write_table
from tnep.io.tables._grid import Grid, PlainGrid

strict = pytest.mark.filterwarnings("error::tnep.InputWarning")
NAME_AND_VALUE = [Column("name", required=True, text=True), Column("value", required=True)]


@pytest.fixture
def clean(tmp_path):
    return tnep.read(write_folder(tmp_path / "clean"))


def faults_of(folder):
    with pytest.raises(tnep.InputError) as caught:
        tnep.read(folder)
    return [(Path(fault.file).name, fault.line, fault.column) for fault in caught.value.faults]


def spanish(text):
    return text.replace(",", ";").replace(".", ",")


@strict
@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (spanish, "utf-8"),
        (spanish, "utf-8-sig"),
        (lambda text: "Año 2030: región sur;;;\n;;;\n" + spanish(text) + ";;;\n", "cp1252"),
        (lambda text: text.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (lambda text: text, "utf-16-be"),
        (lambda text: text, "utf-32"),
        (lambda text: text.replace("\n", "\r"), "utf-8"),
        (lambda text: text.replace("\n", "\n\n").upper(), "utf-8"),
        (lambda text: "sep=|\n" + text.replace(",", "|"), "utf-8"),
        (lambda text: text.replace(",", " , ").replace("\n", " ,,\n"), "utf-8"),
        (lambda text: text.replace(",", "   "), "utf-8"),
        (lambda text: "Bus demand, from the 2030 study\n" + text + "# checked\n", "utf-8"),
        (lambda text: spanish(text).replace("1250", "1.250"), "utf-8"),
        (lambda text: spanish(text).replace("1250", "1\N{NO-BREAK SPACE}250,00"), "cp1252"),
        (lambda text: text.replace("\n", "\n,-,-,(MW)\n", 1), "utf-8"),
        (lambda text: text.replace("1250", '"1,250"'), "utf-8"),
        (lambda text: text.replace("0.25", '"0,25"').replace("\n1,3,", "\n1.0,03,"), "utf-8"),
    ],
)
def test_a_spreadsheets_csv_reads_as_the_clean_file(tmp_path, clean, change, encoding):
    assert_same(
        tnep.read(write_folder(tmp_path / "saved", change(BUSES), change(CORRIDORS), encoding)), clean
    )


@strict
@pytest.mark.parametrize(
    ("bus_header", "corridor_header"),
    [
        ("Bus,Load (MW),Pg,Pmax [MW]", "From,To,x,fmax,Cost (10^3 US$),n0,nmax"),
        (
            "Barra,Demanda,Generación,Generación máxima",
            "Desde,Hasta,Reactancia (p.u.),Capacidad MW,Costo,Existentes,n max",
        ),
        (
            "BARRA,Carga,Geração,Geração Máxima (MW)",
            "De,Para,Reatância,Capacidade,Custo,Circuitos existentes,Máx. novos",
        ),
    ],
)
def test_headers_as_papers_print_them(tmp_path, clean, bus_header, corridor_header):
    buses = bus_header + BUSES[BUSES.index("\n") :]
    corridors = corridor_header + CORRIDORS[CORRIDORS.index("\n") :]
    assert_same(tnep.read(write_folder(tmp_path / "paper", buses, corridors, "cp1252")), clean)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("reactance_pu", "impedance", "no column reactance_pu.*reactancia.*'impedance'"),
        ("cost,", "x,", "'reactance_pu' and 'x' both mean reactance_pu"),
        ("reactance_pu", "x (mH)", "must be in pu"),
        ("capacity_mw", "capacity_kw", "must be in MW"),
        ("max_new", "most new", "no column max_new.*'most new'"),
        ("0.25", "0,25", "under no heading: is a decimal comma"),
        ("0.25", '"0.25', "quotation mark is not closed"),
        ("max_new\n", "max_new\n,,ohm,MW,$,-,-\n", "row 2, column reactance_pu: must be in pu"),
        ("0.25", "", "column reactance_pu: is empty"),
        (",40,", ",,", "column cost: is empty"),
    ],
)
@pytest.mark.filterwarnings("ignore::tnep.InputWarning")
def test_what_cannot_be_trusted_is_refused(tmp_path, old, new, message):
    with pytest.raises(tnep.InputError, match=message):
        tnep.read(write_folder(tmp_path, corridors=CORRIDORS.replace(old, new)))


@pytest.mark.parametrize("number", ["1.250", "1,250"])
def test_a_number_that_nothing_else_explains_is_refused(tmp_path, number):
    with pytest.raises(tnep.InputError, match=f"'{number}' may mean 1.25 or 1250"):
        tnep.read(write_folder(tmp_path, f"bus;demand;gen\n1;0;2000\n2;{number};0\n3;70;0\n"))


def test_one_message_lists_every_fault_by_file_row_and_column(tmp_path):
    buses = "Title\nBus,Demand,gmax\n1,0,-5\n2,NaN,0\n\n2,5,0\n3,abc,0\n"
    rows = "1,9,0.1,10,1,1,1\n1,2,0.1,-10,-1,1,1\n1,2,0.1,10,1,1.5,1\n3,3,0.1,10,1,1,1\n"
    assert faults_of(write_folder(tmp_path, buses, CORRIDOR_HEADER + rows)) == [
        ("buses.csv", 3, "gmax"),
        ("buses.csv", 4, "Demand"),
        ("buses.csv", 6, "Bus"),
        ("buses.csv", 7, "Demand"),
        ("corridors.csv", 2, "to_bus"),
        ("corridors.csv", 3, "capacity_mw"),
        ("corridors.csv", 3, "cost"),
        ("corridors.csv", 4, "existing"),
        ("corridors.csv", 5, "to_bus"),
    ]


def test_a_bad_header_does_not_hide_the_faults_of_the_other_file(tmp_path):
    folder = write_folder(tmp_path, BUSES.replace("demand_mw", "what"), CORRIDORS.replace("0.25", "x"))
    assert faults_of(folder) == [("buses.csv", 1, None), ("corridors.csv", 2, "reactance_pu")]


def test_names_that_look_the_same_are_the_same_bus(tmp_path):
    buses = "bus,demand,gen\nSão Paulo,0,1\nb,1,0\n"
    row = "Sa\N{COMBINING TILDE}o\N{NO-BREAK SPACE}Paulo,b,0.1,9,1,1,1\n"
    assert tnep.read(write_folder(tmp_path, buses, CORRIDOR_HEADER + row)).from_bus[0] == "São Paulo"


def test_a_row_of_sums_is_not_a_bus(tmp_path):
    assert faults_of(write_folder(tmp_path, BUSES + "Total,150.5,150.5,200\n")) == [("buses.csv", 5, "bus")]


def test_either_generation_column_serves_as_both_row_by_row(tmp_path):
    net = tnep.read(write_folder(tmp_path, "bus,demand_mw,gen_mw,gen_max_mw\n1,0,,9\n2,0,4,\n3,0,,\n"))
    assert net.gen_mw.tolist() == net.gen_max_mw.tolist() == [9, 4, 0]


@pytest.mark.parametrize(
    ("buses", "message"),
    [
        (BUSES.replace("gen_max_mw", "gen_max_mw,owner"), "ignored: 'owner'"),
        (BUSES.replace("\n", "\n0,").replace("bus,", ",bus,")[:-2], "column 1 has no heading"),
        (BUSES + "\nSource: a study\n", "notes under the table, not data: row 6"),
        (BUSES.replace("\n1,0,", "\n1,,"), "empty demand is taken as 0 in row 2"),
    ],
)
def test_what_is_passed_over_is_named(tmp_path, clean, buses, message):
    with pytest.warns(tnep.InputWarning, match=message) as caught:
        assert_same(tnep.read(write_folder(tmp_path / "noted", buses)), clean)
    assert caught[0].filename == __file__


@strict
def test_a_folder_holds_everything(tmp_path):
    tnep.write(everything(), tmp_path / "case")
    assert_same(tnep.read(tmp_path / "case"), everything(), but=())
    assert "\n'=1+1," in (tmp_path / "case" / "buses.csv").read_text(encoding="utf-8")


def test_writing_over_a_case_leaves_none_of_it(tmp_path):
    tnep.write(everything(), tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    tnep.write(tnep.read("garver6"), tmp_path)
    assert_same(tnep.read(tmp_path), tnep.read("garver6"), but=())
    assert {path.name for path in tmp_path.iterdir()} == {
        "buses.csv",
        "corridors.csv",
        "case.csv",
        "notes.txt",
    }


@pytest.mark.parametrize("steps", range(10))
def test_an_interrupted_write_never_reads_as_a_mix(tmp_path, monkeypatch, steps):
    old = everything()
    new = old.replace(name="new", demand_mw=5, cost=1, link_max_mw=9, unit_mw=0)
    tnep.write(old, tmp_path)
    budget = iter(range(steps))

    def failing(original):
        def step(path, *others, **options):
            if tmp_path in (path.parent, *(other.parent for other in others)) and next(budget, None) is None:
                raise KeyboardInterrupt
            return original(path, *others, **options)

        return step

    with monkeypatch.context() as patch:
        for method in ("unlink", "replace"):
            patch.setattr(Path, method, failing(getattr(Path, method)))
        with pytest.raises(KeyboardInterrupt):
            tnep.write(new, tmp_path)
    if steps:
        with pytest.raises(tnep.InputError, match=r"needs buses\.csv"):
            tnep.read(tmp_path)
    else:
        assert_same(tnep.read(tmp_path), old)


def test_a_plan_is_written_as_existing_circuits(tmp_path):
    tnep.write(tnep.read("garver6"), tmp_path, plan={(2, 6): 4, (3, 5): 1, (4, 6): 2})
    built = tnep.read(tmp_path)
    assert (built.existing[8], built.max_new[8]) == (4, 1)
    assert tnep.shed(built, fixed_dispatch=True).shed_mw == pytest.approx(0, abs=1e-5)


def test_candidates_come_after_the_corridors(tmp_path, clean):
    path = tmp_path / "new.csv"
    path.write_text("From;To;x;fmax;Cost;nmax\n3;1;0,3;;7;2\n")
    net = read_candidates(clean, path)
    assert (net.from_bus[3], net.capacity_mw[3], net.existing[3], net.max_new[3]) == (3, np.inf, 0, 2)
    assert net.cost.tolist() == [40, 1250, 35.5, 7]
    path.write_text(CORRIDOR_HEADER + "1,8,0.3,9,7,0,2\n1,2,0.3,9,7,1,2\n")
    with pytest.raises(tnep.InputError, match=r"(?s)row 2, column to_bus: unknown.*row 3, column existing"):
        read_candidates(clean, path)


@pytest.mark.parametrize("case", ["absent", "", "nul\0", 5, None, __file__])
def test_what_is_no_case_is_refused(case):
    with pytest.raises(tnep.InputError):
        tnep.read(case)


def test_a_folder_of_results_does_not_hide_the_built_in_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("garver6").mkdir()
    assert tnep.read("garver6").n_buses == 6
    assert tnep.read(write_folder(Path("garver6")).name).n_buses == 3


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_ROWS", "MAX_COLUMNS", "MAX_TABLE_CELLS"])
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(tnep.InputError, match="limit of 3"):
        tnep.read(write_folder(tmp_path))


def test_reading_a_built_in_case_imports_no_format():
    code = "import sys, tnep.io; tnep.io.read('garver6'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"pandas", "scipy.io", "openpyxl", "tnep.io.matpower"} & set(loaded.split())


@given(st.text("a1,,\n", max_size=30))
def test_the_fast_path_splits_as_the_csv_module_does(text):
    plain = PlainGrid("", text.encode(), ",", usual_mark=None)
    general = Grid("", enumerate(csv.reader(text.split("\n")), 1))
    rows = np.arange(len(general))
    assert (plain.lines.tolist(), plain.widths.tolist()) == (general.lines.tolist(), general.widths.tolist())
    assert all(plain.column(column, rows) == general.column(column, rows) for column in range(5))


NAMES = st.text(st.sampled_from("ab =+-@'\",;\t\n#é1."), min_size=1, max_size=6)


@given(st.lists(st.tuples(NAMES, st.floats(allow_nan=False)), max_size=6))
def test_a_written_table_reads_back(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    names, values = [name for name, _ in rows], [value for _, value in rows]
    write_table(path, {"name": names, "value": np.array(values)})
    table = read_table(path, NAME_AND_VALUE)
    assert (table.texts("name"), table.numbers("value").tolist(), table.faults) == (names, values, [])


@pytest.mark.filterwarnings("ignore::tnep.InputWarning")
def test_any_damage_gives_a_network_or_an_input_error(tmp_path):
    random = np.random.default_rng(0)
    pieces = [*(bytes([byte]) for byte in b",;\"'\n\r\t .-e#\0\xff\xe99"), b"", b"inf", b"1e999", b"\xff\xfe"]
    tnep.write(everything(), tmp_path)
    originals = {path: path.read_bytes() for path in sorted(tmp_path.iterdir())}
    read = 0
    for path, original in list(originals.items()) * 60:
        data = bytearray(original)
        for at in random.integers(len(data), size=random.integers(1, 4)):
            data[at : at + random.integers(3)] = pieces[random.integers(len(pieces))]
        path.write_bytes(data)
        with contextlib.suppress(tnep.InputError):
            read += tnep.read(tmp_path).n_buses > 0
        path.write_bytes(original)
    assert 0 < read < 300
