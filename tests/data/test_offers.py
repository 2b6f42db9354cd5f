"""Cost curves as steps."""

import numpy as np
import pytest

from tnep import InputError, Network
from tnep.data.offers import disagreement, offers


def units(least, most, **costs):
    return Network(demand_mw=[0], unit_bus=[0] * len(most), unit_min_mw=least, unit_max_mw=most, **costs)


def true_cost(net, unit, mw):
    cost = net.unit_fixed_cost[unit] + net.unit_price[unit] * mw + net.unit_quadratic_cost[unit] * mw**2
    if net.unit_cost_points[unit]:
        x, y = np.array(net.unit_cost_points[unit]).T
        cost = cost + (y[:-1] + np.diff(y) / np.diff(x) * (mw[:, None] - x[:-1])).max(axis=1)
    return cost


def stepped_cost(steps, unit, mw):
    own = steps.unit == unit
    start, end = steps.from_mw[own], steps.to_mw[own]
    return steps.constant[unit] + (mw[:, None].clip(start, end) - np.clip(0, start, end)) @ steps.price[own]


@pytest.mark.parametrize("count", [1, 2, 7])
def test_steps_tile_each_range_and_overstate_by_the_stated_error(count):
    rng = np.random.default_rng(count)
    least, most = np.sort(rng.choice([-80, -20, 0, 0, 1, 30, 100.1], (2, 300)), axis=0)
    kind = rng.integers(3, size=300)
    points = [[] for _ in kind]
    for unit in np.flatnonzero(kind == 2):
        x = np.sort(rng.choice(np.arange(-100.0, 130, 10), rng.integers(2, 6), replace=False))
        slopes = np.sort(rng.uniform(-9, 50, len(x) - 1))
        points[unit] = np.column_stack([x, np.cumsum(np.r_[40, slopes * np.diff(x)])])
    costs = {"unit_price": rng.uniform(-5, 50, 300), "unit_fixed_cost": rng.uniform(0, 99, 300)}
    net = units(least, most, unit_quadratic_cost=(kind == 1) * 0.3, unit_cost_points=points, **costs)

    steps, worst = offers(net, count), 0.0
    assert (np.diff(steps.unit) >= 0).all()
    for unit in range(300):
        own = steps.unit == unit
        ends = np.r_[steps.from_mw[own], max(most[unit], 0)]
        assert ends[0] == min(least[unit], 0)
        assert ends[1:].tolist() == steps.to_mw[own].tolist()
        assert (np.diff(steps.price[own]) >= 0).all()
        if kind[unit] == 0 or ends[0] == ends[-1]:
            assert own.sum() == 1
        elif kind[unit] == 1:
            assert own.sum() in (count, max(count, 2))
        exact = np.r_[ends, least[unit], 0]
        np.testing.assert_allclose(stepped_cost(steps, unit, exact), true_cost(net, unit, exact), atol=1e-8)
        middles = (ends[1:] + ends[:-1]) / 2
        worst += (stepped_cost(steps, unit, middles) - true_cost(net, unit, middles)).max()
    assert steps.error == pytest.approx(worst)


def test_the_error_falls_with_the_square_of_the_steps():
    net = units([40], [100], unit_quadratic_cost=1)
    assert [offers(net, steps).error for steps in (10, 100)] == pytest.approx([25, 0.25])


def test_unlimited_units_have_unlimited_steps():
    net = units(-np.inf, [np.inf] * 2, unit_price=[3, 0], unit_cost_points=[[], [(0, 0), (5, 5), (6, 9)]])
    steps = offers(net, 4)
    assert steps.to_mw.tolist() == [np.inf, 5, np.inf]
    assert (steps.price.tolist(), steps.error) == ([3, 1, 4], 0)


def test_no_units_give_no_steps():
    assert len(offers(Network(demand_mw=[1]), 3).unit) == 0


def test_costs_that_have_no_steps_are_named():
    falling, beyond = [(0, 0), (5, 50), (9, 60)], [(0, 0), (10, 50), (20, 60)]
    costs = {"unit_quadratic_cost": [-1, 0, 1, 0], "unit_cost_points": [[], falling, [], beyond]}
    with pytest.raises(InputError) as caught:
        offers(units(0, [10, 10, np.inf, 10], **costs), 5)
    assert [str(fault).partition(":")[0] for fault in caught.value.faults] == [
        "the cost of unit 1 is not convex",
        "the cost of unit 2 is not convex",
        "the cost of unit 3 is quadratic, which needs finite limits on output",
    ]


def test_a_price_that_falls_by_rounding_is_levelled_and_counted():
    steps = offers(units(0, [20], unit_cost_points=[[(0, 0), (10, 100), (20, 199.999)]]), 1)
    assert steps.price.tolist() == [10, 10]
    assert steps.error == pytest.approx(0.001)


@pytest.mark.parametrize("count", [0, 2.5, True, 10**6])
def test_the_count_of_steps_is_checked(count):
    with pytest.raises(InputError, match="cost steps"):
        offers(units(0, [1]), count)


def test_buses_that_disagree_with_priced_units_are_named():
    assert disagreement(units(0, [10, 20], unit_price=5)) is None
    assert disagreement(units(0, [10, 20], gen_max_mw=[25])) is None
    assert "bus 0 (25 against 30 MW)" in disagreement(units(0, [10, 20], gen_max_mw=[25], unit_price=5))
