"""What `tnep check` says of injections, stand-ins for shedding, DC corridors, groups and rebuilds."""

import json

import pytest

import tnep
from tnep.cli import main
from tnep.io.market_checks import shedding_units

CHAIN = tnep.Network(
    demand_mw=[0, 150, -40], gen_max_mw=[400, 0, 0], from_bus=[0, 1], to_bus=[1, 2], reactance_pu=0.1, cost=5
)


def findings(network):
    return {finding.code: finding.message for finding in tnep.check(network).findings}


def test_negative_demand_is_shown_apart(tmp_path, capsys):
    tnep.write(CHAIN, tmp_path)
    main(["check", str(tmp_path), "--json"])
    record = json.loads(capsys.readouterr().out)
    assert (record["demand_mw"], record["injection_mw"], "groups" in record) == (150, 40, False)
    main(["check", str(tmp_path)])
    assert "Injection            40 MW" in capsys.readouterr().out
    assert findings(CHAIN.replace(gen_mw=[110, 0, 0], gen_max_mw=[110, 0, 0])) == {}
    short = findings(CHAIN.replace(gen_mw=0, gen_max_mw=[100, 0, 0]))["generation_short"]
    assert "150 MW, is above all generation, 100 MW and 40 MW of injection" in short


@pytest.mark.parametrize(
    ("units", "flagged"),
    [
        ({"unit_price": [10, 20, 1000]}, "unit c "),
        ({"unit_price": [10, 3000, 9000], "unit_bus": [0, 1, 1]}, "unit b, c "),
        ({"unit_price": [10, 20, 0], "unit_cost_points": [None, None, [(0, 0), (9, 9e4)]]}, "unit c "),
        ({"unit_carrier": ["", "load_shedding", ""]}, "unit b "),
        ({"unit_price": [0, 0.01, 180]}, None),
        ({"unit_price": [9e4, 1e5, 3e5]}, None),
        ({"unit_price": [10, 1000, 20]}, None),
        ({"unit_name": ["Watershed", "b", "c"]}, None),
    ],
)
def test_units_that_stand_for_shedding(units, flagged):
    columns = {
        "unit_bus": [0, 0, 1],
        "unit_name": list("abc"),
        "unit_mw": 0,
        "unit_min_mw": 0,
        "unit_max_mw": 200,
    }
    net = CHAIN.replace(**columns | units)
    message = shedding_units(net)
    assert message == findings(net).get("shedding_units")
    assert message.startswith(flagged) if flagged else message is None


def test_options_are_counted_and_questioned():
    net = tnep.Network(
        demand_mw=[0, 50, 50],
        gen_max_mw=[400, 0, 0],
        from_bus=[0, 1, 1, 0, 0],
        to_bus=[1, 0, 2, 2, 2],
        reactance_pu=0.1,
        cost=5,
        existing=[1, 0, 0, 0, 0],
        max_new=[0, 1, 1, 0, 0],
        kind=["ac", "ac", "dc", "ac", "ac"],
        group=["", "a", "a", "", ""],
        replaces=[0, 1, 0, 0, 0],
    )
    summary = tnep.check(net)
    assert (summary.dc_corridors, summary.groups, summary.rebuilds, summary.findings) == (1, 1, 1, ())
    assert (summary.islands, tnep.check(net.replace(existing=[1, 0, 1, 0, 0])).islands) == (2, 1)
    found = findings(net.replace(group=["", "a", "A", "", "a"], replaces=[0, 1, 1, 0, 0]))
    assert {code: message.partition("in corridor ")[2] for code, message in found.items()} == {
        "lone_group": "#1 (1-0), #2 (1-2)",
        "nothing_to_replace": "#2 (1-2)",
        "option_without_candidate": "#4 (0-2)",
    }
