"""Tables as planners keep them: split by subject, under other headings and in other units."""

import numpy as np
import pytest
from io_cases import assert_same, branch, bus, case_text, gen, read_text
from sheet_cases import save

import tnep

pytestmark = pytest.mark.filterwarnings("error::tnep.InputWarning")

BUSES = "bus,demand,Pmax\n1,0,400\n2,150,0\n"
SPLIT = {
    "Buses": "bus,demand\n1,0\n2,150\n",
    "Generators": "bus,Pmax\n1,400\n",
    "Lines": "from,to,x,capacity\n1,2,0.1,100\n",
    "Candidates": "from,to,x,capacity,cost,nmax\n1,2,0.2,90,5,2\n",
}


def folder(path, **tables):
    path.mkdir(exist_ok=True)
    for name, text in tables.items():
        (path / f"{name}.csv").write_text(text, encoding="utf-8")
    return path


@pytest.fixture(params=["folder", "workbook"])
def read(request, tmp_path):
    if request.param == "folder":
        return lambda **tables: tnep.read(folder(tmp_path / "case", **tables))
    return lambda **tables: tnep.read(save(tmp_path / "case.xlsx", **tables))


def corridors(net):
    columns = (
        net.from_bus,
        net.to_bus,
        net.reactance_pu,
        net.capacity_mw,
        net.cost,
        net.existing,
        net.max_new,
    )
    return list(zip(*(column.tolist() for column in columns), strict=True))


def assert_split(net):
    assert corridors(net) == [(1, 2, 0.1, 100, 0, 1, 0), (1, 2, 0.2, 90, 5, 0, 2)]
    assert (net.demand_mw.tolist(), net.gen_max_mw.tolist()) == ([0, 150], [400, 0])


def only_fault(call, **tables):
    with pytest.raises(tnep.InputError) as raised:
        call(**tables)
    (fault,) = raised.value.faults
    return str(fault)


def test_a_table_for_each_subject(read):
    assert_split(read(**SPLIT))


def test_loads_and_transformers_in_tables_of_their_own(read):
    net = read(
        **SPLIT | {"Buses": "bus,kV\n1,220\n2,110\n"},
        Loads="bus,load\n2,100\n2,50\n",
        Transformers="from,to,X (%),Base MVA,rating\n2,1,12,240,200\n",
    )
    assert (net.demand_mw.tolist(), net.existing.tolist()) == ([0, 150], [1, 1, 0])
    assert net.reactance_pu == pytest.approx([0.1, 0.05, 0.2])


@pytest.mark.parametrize("titled", [True, False])
def test_all_on_one_sheet(tmp_path, titled):
    text = "\n".join(f"{name}\n{table}" if titled else table for name, table in SPLIT.items())
    assert_split(tnep.read(save(tmp_path / "case.xlsx", Data=text)))


def test_the_headings_of_rts_gmlc(read):
    with pytest.warns(tnep.InputWarning, match=r"ignored: 'Fuel Price \$/MMBTU', 'HR_avg_0'$"):
        net = read(
            bus="Bus ID,Bus Name,BaseKV,Bus Type,MW Load,MVAR Load,V Mag,V Angle,MW Shunt G,MVAR Shunt B,"
            "Area,Sub Area,Zone,lat,lng\n"
            "7,Oak,138,PV,0,0,1,0,0,0,1,1,1,33,-113\n9,Elm,230,PQ,80,9,1,0,2,0,1,1,1,34,-114",
            gen="GEN UID,Bus ID,Gen ID,Unit Type,Fuel,MW Inj,MVAR Inj,V Setpoint p.u.,PMax MW,PMin MW,"
            "QMax MVAR,Min Up Time Hr,Ramp Rate MW/Min,Fuel Price $/MMBTU,HR_avg_0,Base MVA,Unit X p.u.\n"
            "7_CT_1,7,1,CT,Oil,60,4,1,90,8,10,1,3,10,13000,24,0.3\n"
            "7_CT_2,7,2,CT,Oil,25,4,1,30,8,10,1,3,10,13000,24,0.3",
            branch="UID,From Bus,To Bus,R,X,B,Cont Rating,LTE Rating,STE Rating,Perm OutRate,Duration,"
            "Tr Ratio,Tran OutRate,Length\n"
            "A1,7.0,9.0,0,0.1,0,70,80,90,0.2,16,0,0,3\nA2,7,9,0,0.2,0,50,60,70,0,768,1.05,0,0",
        )
    assert (net.unit_name, net.corridor_name) == (("7_CT_1", "7_CT_2"), ("A1", "A2"))
    assert (net.gen_mw.tolist(), net.gen_max_mw.tolist(), net.shunt_mw.tolist()) == (
        [85, 0],
        [120, 0],
        [0, 2],
    )
    assert corridors(net) == [(7, 9, 0.1, 70, 0, 1, 0), (7, 9, 0.2 * 1.05, 50, 0, 1, 0)]


def test_matpowers_columns_read_as_its_file_does(read, tmp_path):
    buses = [bus(1, kind=3), bus(2, 90, shunt=3), bus(3, 40), bus(4, 25, kind=4)]
    gens = [gen(1, 200, mw=120, least=10), gen(2, 70, status=0), gen(3, 30, least=-5)]
    branches = [
        branch(1, 2, 0.1, 80, tap=0.95, shift=3, angles=(-30, 0)),
        branch(1, 3, 0.2, angles=(0, 0)),
        branch(2, 3, 0.3, 50, status=0),
        branch(3, 4, 0.3, 50),
    ]
    with pytest.warns(tnep.InputWarning):
        expected = read_text(tmp_path, case_text(buses, gens, branches))
    tables = {
        "bus": ["bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin", *buses],
        "gen": ["bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin", *gens],
        "branch": ["fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax", *branches],
    }
    with pytest.warns(tnep.InputWarning, match=r"(?s)type 4, with 25 MW.*units of 70 MW") as caught:
        net = read(**{name: "\n".join(lines).replace(" ", ",") for name, lines in tables.items()})
    assert len(caught) == 1
    assert_same(net, expected)


def test_a_rating_of_0_in_a_complete_table_is_still_0(read):
    with pytest.warns(tnep.InputWarning, match="rateA of 0 lets nothing flow"):
        net = read(buses=BUSES, corridors="from,to,x,rateA,cost,n0,nmax\n1,2,0.1,0,5,1,1")
    assert net.capacity_mw.tolist() == [0]


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("X (%)", "12", 0.12),
        ("X (%)", "12.5 %", 0.125),
        ("x_pct", "12", 0.12),
        ("X (p.u. on 200 MVA)", "0.3", 0.15),
        ("X (Ω)", "48.4", 0.1),
        ("x_ohm,kV", "12.1,110", 0.1),
        ("X (ohm/km),Length (km)", "0.4,121", 0.1),
        ("x_ohm_per_km,length_km", "0.4,121", 0.1),
        ("X [ohm/mile],km", "48.4,1.609344", 0.1),
    ],
)
def test_reactance_in_other_units(read, heading, cells, expected):
    buses = "bus,demand,Pmax,Voltage (kV)\n1,0,400,220\n2,150,0,220"
    net = read(buses=buses, lines=f"from,to,rating,{heading}\n1,2,100,{cells}")
    assert net.reactance_pu == pytest.approx([expected])


def test_ohms_follow_the_base_and_a_row_of_units(read):
    lines = "from,to,rating,x,voltage\n,,MW,ohm,kV\n1,2,100,48.4,220"
    assert read(buses=BUSES, lines=lines, case="base_mva\n1000").reactance_pu == pytest.approx([1])


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("Cost (EUR/MW)", "3", 600),
        ("Cost/MW", "3", 600),
        ("cost_per_kw", "3", 600_000),
        ("Cost (M$/km),Length (km)", "0.5,40", 20),
        ("Cost €/km,miles", "1,10", 16.09344),
        ("Cost ($/MW-km),length_km", "2,40", 16_000),
        ("Cost (10^3 US$ per circuit),length_km", "7,40", 7),
        ("cost", "$1250.5", 1250.5),
        ("Cost (€)", "12 €", 12),
        ("cost", "R$ 7", 7),
    ],
)
def test_cost_in_other_units(read, heading, cells, expected):
    net = read(buses=BUSES, corridors=f"from,to,x,rating,n0,nmax,{heading}\n1,2,0.1,200,1,1,{cells}")
    assert net.cost == pytest.approx([expected])


@pytest.mark.parametrize(
    ("heading", "cells", "message"),
    [
        ("X (ohm),rating,cost", "40,9,1", "needs a base_kv in kV"),
        ("X (ohm),rating,cost,voltage", "40,9,1,1.02", "needs a base_kv in kV"),
        ("X (ohm/ft),rating,cost", "40,9,1", "must be in pu, % or ohm"),
        ("x,rating,Cost ($/km)", "0.1,9,1", "needs a column length_km"),
        ("x,rating,Cost ($/km),km", "0.1,9,1,", "column km: must be above 0"),
        ("x,rating,Cost ($/km),Length (m)", "0.1,9,1,900", "must be in km or miles"),
        ("x,rating,Cost ($/m)", "0.1,9,1", "must be for one circuit"),
        ("x,rating,Cost ($/100 km),km", "0.1,9,1,3", "must be for one circuit"),
        ("x,rating,Cost ($/MW)", "0.1,,1", "column rating: is needed"),
        ("x,rating,Cost (EUR)", "0.1,9,$5", r"is in \$, but this column is in €"),
        ("x,rating,cost", "0.1,9,$5M", "must be a number"),
        ("x,rating,cost", "0.1,$9,5", "column rating: must be a number"),
        ("x,rating,cost,tap", "0.1,9,1,7", "column tap: must be a ratio"),
    ],
)
def test_what_cannot_be_converted_is_one_fault(read, heading, cells, message):
    buses = "bus,demand,Pmax,kV\n1,0,400,220\n2,150,0,110"
    with pytest.raises(tnep.InputError, match=message) as raised:
        read(buses=buses, corridors=f"from,to,n0,nmax,{heading}\n1,2,1,1,{cells}")
    assert len(raised.value.faults) == 1


def test_a_transformers_per_cent_needs_its_base(read):
    assert "add a column base_mva" in only_fault(
        read, **SPLIT, Transformers="from,to,X (%),rating\n1,2,12,200"
    )


def test_two_tables_of_costs_must_share_a_unit(read):
    grid = "from,to,x,rating,Cost (k$),n0,nmax\n1,2,0.1,100,5000,1,1"
    new = "from,to,x,rating,Cost (M$),nmax\n1,2,0.1,100,6,1"
    assert "another unit" in only_fault(read, buses=BUSES, corridors=grid, candidates=new)


def test_a_cell_shown_in_per_cent_is_not_divided_again(tmp_path):
    path = save(
        tmp_path / "case.xlsx", buses=BUSES, lines="from,to,X (%),rating\n1,2,0.12,9\n1,2,12,9\n1,2,12,9"
    )
    book = pytest.importorskip("openpyxl").load_workbook(path)
    book["lines"]["C2"].number_format, book["lines"]["C3"].number_format = "0.0%", '0.0"%"'
    book.save(path)
    assert tnep.read(path).reactance_pu == pytest.approx([0.12] * 3)


def test_letter_case_is_overlooked_where_one_bus_fits(read):
    buses = "bus,demand,Pmax\nNorte,0,400\nRío,1,0\nab,1,0\nAB,1,0"
    net = read(buses=buses, lines="from,to,x,rating\nNORTE,río,1,9\nab,AB,1,9")
    assert (net.from_bus.tolist(), net.to_bus.tolist()) == (["Norte", "ab"], ["Río", "AB"])
    assert "unknown bus 'Ab'" in only_fault(read, buses=buses, lines="from,to,x,rating\nNorte,Ab,1,9")


def test_a_fault_is_placed_in_its_own_table_and_row(read):
    new = "from,to,x,capacity,cost,nmax,status\n1,9,0.2,90,5,2,0\n1,2,0.2,90,5,2,1\n1,2,0.2,90,-5,2,1"
    fault = only_fault(read, **SPLIT | {"Candidates": new})
    assert "Candidates" in fault
    assert "row 4, column cost" in fault


@pytest.mark.parametrize(
    ("table", "old", "column"),
    [
        ("Buses", "demand", "demand_mw"),
        ("Buses", "bus", "bus"),
        ("Generators", "Pmax", "max_mw"),
        ("Lines", "capacity", "capacity_mw"),
        ("Candidates", "from", "from_bus"),
        ("Candidates", "cost", "cost"),
    ],
)
def test_an_unknown_heading_is_one_fault(read, table, old, column):
    fault = only_fault(read, **SPLIT | {table: SPLIT[table].replace(old, "zzz")})
    assert f"no column {column} " in fault
    assert "'zzz'" in fault


@pytest.mark.parametrize("between", ["\nLines\n\n", "\n", ""])
def test_lines_under_buses_are_never_read_as_buses(tmp_path, between):
    def read(heading):
        text = f"{BUSES}{between}{heading},Nij,Xij,FijMax,Costo,NijMax\n1,2,1,0.1,100,5,2"
        return tnep.read(save(tmp_path / "case.xlsx", S=text))

    assert corridors(read("Ni,Nj")) == [(1, 2, 0.1, 100, 5, 1, 2)]
    assert "Not recognised: 'Here', 'There'" in only_fault(read, heading="Here,There")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("from,to,x,rating,cost\n1,2,0.1,100,5", "no column existing"),
        ("from,to,x,rating,n0,nmax\n1,2,0.1,100,1,2", "no column cost"),
        ("from,to,x,rating,built,price\n1,2,0.1,100,0,5", "no column existing"),
        ("from,to,x,rating,status\n1,2,0.1,100,planned", "must be yes or no"),
    ],
)
def test_what_stands_is_not_guessed(read, lines, message):
    assert message in only_fault(read, buses=BUSES, corridors=lines)


def test_sums_under_generators_are_no_generator(read):
    units = "name,bus,Pmax\na,1,300\nb,1,100\nTotal,{},400"
    with pytest.warns(tnep.InputWarning, match="not data: row 4"):
        assert_split(read(**SPLIT | {"Generators": units.format("")}))
    assert "row of sums" in only_fault(read, **SPLIT | {"Generators": units.format(2)})


def test_status_0(read):
    grid = "from,to,x,rating,cost,n0,nmax,status\n1,2,1,9,5,1,0,1\n1,2,2,9,5,1,0,0\n1,2,3,9,5,1,2,0"
    new = "from,to,x,rating,cost,nmax,status\n1,2,4,9,5,1,0\n1,2,5,9,5,1,"
    with pytest.warns(
        tnep.InputWarning, match=r"(?s)may be built: row 4.*1 of 2 candidates .* dropped: row 2"
    ):
        net = read(buses=BUSES, corridors=grid, candidates=new + "1")
    assert [(row[2], *row[5:]) for row in corridors(net)] == [(1, 1, 0), (3, 0, 2), (5, 0, 1)]
    with pytest.warns(tnep.InputWarning, match="not built yet"):
        assert read(buses=BUSES, corridors=SPLIT["Lines"], candidates=new + "0").max_new.tolist() == [0, 1, 1]


def test_resistance_is_not_taken_for_max_new(tmp_path):
    net = tnep.read(folder(tmp_path / "case", **SPLIT))
    folder(tmp_path, routes="from,to,R (p.u.),X (p.u.),rating,Cost (M$)\n1,2,0.01,0.1,100,5\n")
    with pytest.warns(tnep.InputWarning, match="may take 5 new circuits"):
        assert corridors(tnep.read_candidates(net, tmp_path / "routes.csv"))[2] == (1, 2, 0.1, 100, 5, 0, 5)


def test_dc_candidates_need_no_column_of_reactance(read):
    net = read(**SPLIT | {"Candidates": "from,to,capacity,cost,nmax,kind\n1,2,90,5,2,HVDC"})
    np.testing.assert_array_equal(net.is_dc, [False, True])


def test_a_folders_candidates_are_not_offered_twice(tmp_path):
    net = tnep.read(folder(tmp_path, **SPLIT))
    with pytest.warns(tnep.InputWarning, match="has these candidates already"):
        assert_split(tnep.read_candidates(net, tmp_path / "Candidates.csv"))
    with pytest.warns(tnep.InputWarning, match=r"Candidates\.csv is left as it was"):
        tnep.write(net, tmp_path)
    with pytest.warns(tnep.InputWarning, match="end with the same candidates"):
        assert_split(tnep.read(tmp_path))
