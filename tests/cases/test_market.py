"""Synthetic prices and hours, and the built-in case that has them."""

import numpy as np
import pytest
from dispatch_oracle import oracle_dispatch, oracle_total

import tnep
from tnep.cases.market import with_market
from tnep.cli import main
from tnep.data.offers import disagreement


@pytest.mark.parametrize("buses", [10, 200])
def test_hours_add_a_market_to_the_same_grid(buses):
    plain, net = tnep.generate(buses, seed=2), tnep.generate(buses, seed=2, hours=500)
    for column in ("demand_mw", "gen_mw", "from_bus", "reactance_pu", "capacity_mw", "existing"):
        np.testing.assert_array_equal(getattr(net, column), getattr(plain, column))
    np.testing.assert_allclose(net.cost, plain.cost * 1e6)
    assert (plain.hours, plain.has_prices, net.has_prices) == (None, False, True)
    assert {"wind", "sun"} < set(net.unit_carrier)
    assert tnep.check(net).findings == ()
    assert net.hours.weight.sum() == pytest.approx(8760)
    assert net.hours == tnep.generate(buses, seed=2, hours=500).hours


def test_profiles_are_few_smooth_and_of_a_usual_size():
    hours = tnep.generate(2000, hours=8760).hours
    assert len(hours.names) <= 24
    assert np.abs(np.diff(hours.values, axis=0)).max() < 0.3
    usual = {"load": (0.55, 0.75), "wind": (0.25, 0.45), "sun": (0.15, 0.25)}
    for name, series in zip(hours.names, hours.values.T, strict=True):
        least, most = usual[name.partition("_")[0]]
        assert least < series.mean() < most
        assert 0 <= series.min() < series.max() <= 1
        assert series[::24].any() != name.startswith("sun")


def test_a_grid_keeps_its_own_costs():
    units = {"unit_bus": [1, 3, 6], "unit_name": None, "unit_mw": 0, "unit_min_mw": 0}
    own = tnep.read("garver6").replace(**units, unit_max_mw=[150, 360, 600], unit_quadratic_cost=[1, 2, 3])
    net = with_market(own, 24)
    assert net.unit_quadratic_cost.tolist() == [1, 2, 3, 0, 0]
    assert not net.unit_price.any()
    assert disagreement(net) is None


def test_the_command_writes_hours(tmp_path):
    assert main(["generate", "--buses", "30", "--hours", "6", "--out", str(tmp_path / "g")]) == 0
    assert tnep.read(tmp_path / "g").hours == tnep.generate(30, hours=6).hours
    assert main(["generate", "--buses", "30", "--hours", "0", "--out", str(tmp_path / "g")]) == 2


def test_new_circuits_pay_in_the_valley_though_it_sheds_nothing():
    net = tnep.read("valley12")
    assert (len(net.hours), tnep.check(net).findings) == (8760, ())
    net = net.replace(hours=net.hours.take(slice(0, None, 173), weight=8760 / 51))
    assert oracle_dispatch(net.replace(unit_price=0)) == pytest.approx([0] * 51, abs=1e-3)
    added = np.zeros(net.n_corridors, dtype=int)
    added[
        [net.corridor_index(*ends) for ends in (("Ridge", "Mine"), ("Mesa", "Works"), ("Mesa", "Mine"))]
    ] = 1
    assert oracle_total(net, added) + 0.08 * net.cost @ added < 0.97 * oracle_total(net)
