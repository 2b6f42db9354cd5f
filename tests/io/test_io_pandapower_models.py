"""Candidates, omissions and files of pandapower networks."""

import copy
import inspect
import json
import sys

import numpy as np
import pytest

import tnep
from tnep import InputError, InputWarning, from_pandapower, to_pandapower
from tnep.io import convert, limits
from tnep.io.adapters.pandapower_left_out import KNOWN_COLUMNS
from tnep.io.results.plan_identity import fingerprint

pp = pytest.importorskip("pandapower")
pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore::FutureWarning", "error::tnep.InputWarning"
)


def add_line(net, start=0, end=1, **more):
    return pp.create_line_from_parameters(net, start, end, 10, 0.1, 0.4, 9, 90 / 110 / 3**0.5, **more)


@pytest.fixture(scope="module")
def plain():
    net = pp.create_empty_network()
    pp.create_buses(net, 3, 110, name=["007", "NA", "c"])
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 1, 150)
    add_line(net, name="trunk")
    return net


@pytest.fixture
def net(plain):
    return copy.deepcopy(plain)


def said(net):
    with pytest.warns(InputWarning) as caught:
        from_pandapower(net)
    (text,) = (str(warning.message) for warning in caught if warning.category is InputWarning)
    return text


@pytest.mark.parametrize("idle", ["in_service", "parallel", "switch"])
def test_a_candidate_without_a_circuit_is_a_route(net, idle):
    before = fingerprint(from_pandapower(net))
    add_line(net, cost=7.0, max_new=2)
    if idle == "switch":
        pp.create_switch(net, 0, 1, "l", closed=False)
    else:
        net.line.loc[1, idle] = False if idle == "in_service" else 0
    network = from_pandapower(net)
    assert (network.existing.tolist(), network.corridor_name[0], fingerprint(network)) == (
        [1, 0],
        "trunk",
        before,
    )
    built = to_pandapower(net, network, tnep.plan(network))
    pp.rundcpp(built)
    assert built.res_line.p_from_mw[[0, 2]].tolist() == pytest.approx([75, 75])
    assert from_pandapower(built).max_new.sum() == 1


@pytest.mark.parametrize("listed", [True, False])
def test_ne_line_is_read_and_used_up(net, listed):
    add_line(net, in_service=False, parallel=2)
    net["ne_line"] = net.line.loc[[1]].assign(construction_cost=4.0, in_service=True)
    net.line = net.line if listed else net.line.drop(1)
    network = from_pandapower(net)
    assert (network.cost[1], network.max_new[1], network.capacity_mw[1]) == pytest.approx((4, 1, 180))
    built = to_pandapower(net, network, {1: 1})
    pp.rundcpp(built)
    assert built.res_line.p_from_mw.tolist() == pytest.approx([50, 100])
    assert built.ne_line.empty
    assert built.line.dtypes.equals(net.line.dtypes)


def test_a_fixed_sgen_has_a_minimum_and_a_flexible_negative_one_is_named(net):
    pp.create_sgen(net, 1, 300)
    assert tnep.shed(from_pandapower(net)).units_below_min == ("sgen 0",)
    pp.create_sgen(net, 1, -40, controllable=True, min_p_mw=-40, max_p_mw=0)
    assert "40 MW of dispatchable load (unit sgen 1)" in said(net)
    assert from_pandapower(net, dispatchable_loads=True).demand_mw[1] == 190


def test_a_bus_without_a_position_takes_its_neighbours(net):
    net.bus["geo"] = [
        json.dumps({"coordinates": xy, "type": "Point"}) if xy else None for xy in ([1, 2], 0, [5, 6])
    ]
    network = from_pandapower(net)
    assert (network.x.tolist(), network.y.tolist()) == ([1, 1, 5], [2, 2, 6])


def test_rebuilds_groups_and_dc_lines_go_both_ways(net):
    add_line(net, in_service=False, parallel=1, cost=5.0, max_new=1, replaces="yes", group="west")
    pp.create_dcline(
        net, 0, 1, 0, 0, 0, 1, 1, max_p_mw=70, in_service=False, cost=8.0, max_new=2, group="west"
    )
    network = from_pandapower(net)
    assert (network.kind, network.group) == (("ac", "ac", "dc"), ("", "west", "west"))
    rebuilt = to_pandapower(net, network, {1: 1})
    assert (rebuilt.line.in_service.tolist(), from_pandapower(rebuilt).n_corridors) == (
        [False, False, True],
        1,
    )
    with pytest.warns(InputWarning, match="dcline whose p_mw of 0"):
        linked = from_pandapower(to_pandapower(net, network, {2: 2}))
    assert (linked.link_min_mw.tolist(), linked.max_new.sum()) == ([-70, -70], 0)


def test_a_circuit_beside_a_line_has_its_ac_data_and_other_placeholders_are_named(net):
    own = from_pandapower(net)
    network = own.replace(
        from_bus=[0, 1, 1, 0],
        to_bus=[1, 0, 2, 2],
        reactance_pu=own.reactance_pu[0],
        capacity_mw=[own.capacity_mw[0], 120, 50, 30],
        kind=["ac", "ac", "ac", "dc"],
        existing=[1, 0, 0, 0],
        **dict.fromkeys(("cost", "max_new", "shift_deg"), 0),
        angle_min_deg=-np.inf,
        angle_max_deg=np.inf,
        corridor_name=["", "", "spur", ""],
    )
    with pytest.warns(InputWarning, match=r"corridor #2 \(1-2\) has placeholders"):
        built = to_pandapower(net, network, [0, 1, 1, 1])
    assert built.line.c_nf_per_km.tolist() == [9, 9, 0]
    assert (built.line.name[2], built.dcline.max_p_mw.tolist()) == ("spur", [30])
    assert from_pandapower(built).capacity_mw == pytest.approx([90, 120, 50])
    pp.runpp(built)


def test_every_column_that_pandapower_has_is_known_or_named(net):
    spellings = {"trafo": "transformer_from_parameters", "trafo3w": "transformer3w_from_parameters"}
    spellings["line"] = "line_from_parameters"
    unknown = set()
    for table in KNOWN_COLUMNS.keys() - {"ne_line"}:
        arguments = inspect.signature(getattr(pp, f"create_{spellings.get(table, table)}")).parameters
        columns = {*net[table].columns, *arguments} - {"net", "index", "kwargs", "check"}
        unknown |= {f"{table}.{name}" for name in columns - KNOWN_COLUMNS[table]}
    # These can change an answer, so they are named. Any other is new: put it on one of the lists.
    assert unknown <= {
        "dcline.min_p_mw",
        *(f"poly_cost.redispatch_{way}_eur_per_mw" for way in ("up", "down")),
    }


def test_all_that_is_not_read_is_in_one_warning(net):
    net.line["seasonal_ka"], net.line["unfilled"], net.line["cost"] = 0.3, np.nan, 5.0
    net["outages"], net["profiles"] = net.line[["name"]], {"load": [1]}
    net.bus.loc[2, "in_service"] = False
    pp.create_load(net, 2, 33)
    pp.set_user_pf_options(net, trafo_model="pi")
    text = said(net)
    expected = [
        "seasonal_ka of line",
        "net.outages",
        "net.profiles",
        "load 1, with 33 MW",
        "trafo_model",
        "no max_new",
    ]
    assert [words for words in expected if words not in text] == []
    assert "unfilled" not in text


@pytest.mark.parametrize("name", ["case30", "mv_oberrhein"])
def test_its_own_networks_are_clean_and_read_the_same_from_a_file(name, tmp_path):
    net = getattr(pytest.importorskip("pandapower.networks"), name)()
    pp.to_json(net, str(tmp_path / "net.json"))
    ours, theirs = tnep.read(tmp_path / "net.json"), from_pandapower(net)
    for column in ("reactance_pu", "capacity_mw", "demand_mw", "unit_price", "unit_max_mw", "x"):
        np.testing.assert_allclose(getattr(ours, column), getattr(theirs, column), rtol=1e-12)


def test_the_copy_of_a_file_has_the_plan_and_all_else(net, tmp_path):
    pytest.importorskip("pandapower.control").ConstControl(net, "load", "p_mw", [0])
    pp.to_json(net, str(tmp_path / "in.json"))
    convert(tmp_path / "in.json", tmp_path / "out.json", plan={0: 2})
    built = pp.from_json(str(tmp_path / "out.json"))
    assert (built.line.parallel.tolist(), built.bus.name.tolist()) == ([1, 2], ["007", "NA", "c"])
    assert built.controller.object[0].variable == "p_mw"
    built.line = built.line.iloc[:1]
    assert pp.toolbox.nets_equal(built, pp.from_json(str(tmp_path / "in.json")))


def test_a_file_imports_nothing(net, tmp_path, monkeypatch):
    (tmp_path / "named_by_the_file.py").write_text("class Thing: pass")
    monkeypatch.syspath_prepend(tmp_path)
    thing = {"_module": "named_by_the_file", "_class": "Thing", "_object": "{}"}
    net["extra"], net.line["note"] = thing, [thing]
    pp.to_json(net, str(tmp_path / "net.json"))
    with pytest.warns(InputWarning, match=r"note of line.*net\.extra"):
        tnep.read(tmp_path / "net.json")
    assert "named_by_the_file" not in sys.modules


def test_a_damaged_or_oversized_file_is_refused(net, tmp_path, monkeypatch):
    path, text = tmp_path / "net.json", pp.to_json(net)
    for damaged in (
        text[:999],
        "[]",
        '{"format_version": 1}',
        "[" * 99_999,
        text.replace("from_bus", "start"),
    ):
        path.write_text(damaged)
        with pytest.raises(InputError, match=r"net\.json"):
            tnep.read(path)
    path.write_text(text)
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="past the limit"):
        tnep.read(path)
