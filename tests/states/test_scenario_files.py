import pytest

import tnep
from tnep import Scenario
from tnep.io.tables.scenarios import read_outages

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
