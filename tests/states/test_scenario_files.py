import pytest

import tnep
from tnep import Scenario, Stage
from tnep.io.tables.scenarios import read_outages, read_stages

GARVER = tnep.read("garver6")


@pytest.fixture
def file(tmp_path):
    def written(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return written


def test_rows_gather_by_scenario(file):
    path = file(
        "scenario,load_scale,weight,bus,demand_mw,gen_max_mw\n"
        "peak,1.2,0.25,,,\ndry,,,6,,300\npeak,,0.25,2,-5,\ndry,,,3,10,inf\ntoday,,,,,\n"
    )
    assert tnep.read_scenarios(path, GARVER) == (
        Scenario("peak", load_scale=1.2, weight=0.25, demand_mw={"2": -5}),
        Scenario("dry", demand_mw={"3": 10}, gen_max_mw={"6": 300, "3": float("inf")}),
        Scenario("today"),
    )


def test_a_spreadsheet_in_another_locale(file):
    (scenario,) = tnep.read_scenarios(file("\ufeffCenário;Barra;Carga (MW);Peso\r\n2035;2;250,5;0,5\r\n"))
    assert scenario == Scenario("2035", demand_mw={"2": 250.5}, weight=0.5)


def test_every_fault_has_its_line(file):
    path = file(
        "scenario,load_scale,bus,demand_mw,gen_mw\n"
        "a,1.1,,,\na,1.2,,,\n,1,,,\nb,-1,,,\nc,,,5,\nc,,9,5,\nc,,2,lots,\nc,,3,1,-2\nc,,3,2,\n"
    )
    with pytest.raises(tnep.InputError) as raised:
        tnep.read_scenarios(path, GARVER)
    assert [fault.line for fault in raised.value.faults] == list(range(3, 11))


@pytest.mark.parametrize("text", ["scenario,load_scale\n", "bus,demand_mw\n1,2\n"])
def test_a_file_without_scenarios(file, text):
    with pytest.raises(tnep.InputError, match="scenario"):
        tnep.read_scenarios(file(text))


def test_stages_with_the_values_of_buses_and_units(file):
    net = GARVER.replace(unit_bus=[1, 6], unit_name=["Coal", "7"], unit_mw=0, unit_min_mw=0, unit_max_mw=9)
    path = file(
        "stage,year,years,load_scale,gen_scale,budget,bus,demand_mw,unit,max_mw,price\n"
        "near,2030,5,1.1,1.2,0,,,,,\nfar,2040,,,,,2,300,7,50,\nfar,,,,,,,,Coal,,-3\n"
    )
    assert read_stages(path, net) == (
        Stage("near", year=2030, years=5, load_scale=1.1, gen_scale=1.2, budget=0),
        Stage("far", year=2040, demand_mw={"2": 300}, unit_max_mw={"7": 50}, unit_price={"Coal": -3}),
    )
    path = file("scenario,unit,max_mw\ndry,Coal,0\n")
    assert tnep.read_scenarios(path, net) == (Scenario("dry", unit_max_mw={"Coal": 0}),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("stage,year\na,2040\nb,2030\n", r"table\.csv: the stages are out of order"),
        ("stage,discount_factor\na,1\nb,\n", "stage 'b' has no discount_factor"),
        ("stage,budget\na,-1\n", "row 2, column budget: must be from 0"),
        ("stage,unit,price\na,Nuclear,1\n", "row 2, column unit: unknown unit 'Nuclear'"),
        ("stage,price\na,1\n", "needs a unit in the same row"),
        ("stage\n", "lists no stage"),
    ],
)
def test_faults_in_stages(file, text, message):
    with pytest.raises(tnep.InputError, match=message):
        read_stages(file(text), GARVER)


def test_outages_by_buses_or_row(file):
    twins = tnep.Network(demand_mw=[0, 0, 0], from_bus=[0, 1, 1], to_bus=[1, 0, 2], reactance_pu=1)
    assert read_outages(file("from,to\n0,1\n"), twins) == (0, 1)
    assert read_outages(file("from_bus,to_bus,corridor\n0,1,1\n,,2\n"), twins) == (1, 2)
    assert read_outages(file("corridor\n2\n0\n"), twins) == (0, 2)


def test_faults_in_an_outage_list(file):
    with pytest.raises(tnep.InputError) as raised:
        read_outages(file("from_bus,to_bus,corridor\n1,9,\n1,,\n1,2,3\n,,99\n,,0.5\n,,x\n1,2,\n"), GARVER)
    assert [fault.line for fault in raised.value.faults] == list(range(2, 8))
    for text in ("from_bus\n1\n", "from_bus,to_bus\n"):
        with pytest.raises(tnep.InputError):
            read_outages(file(text), GARVER)
