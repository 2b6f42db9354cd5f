"""Reading and writing the costs of a MATPOWER case."""

import numpy as np
import pytest
from io_cases import assert_same, branch, bus, case_text, gen, matrix, read_text

import tnep
from tnep import InputError, InputWarning
from tnep.data.offers import offers
from tnep.io.results.plan_identity import fingerprint

pytestmark = pytest.mark.filterwarnings("error::tnep.InputWarning", "ignore:[^;]*are placeholders$")
COSTS = ["2 0 0 3 0.1 20 300 0", "9 9 9 9 9 9 9 9", "1 0 0 2 10 100 50 900", "2 0 0 2 7 5 0 0"]


def read(tmp_path, costs=COSTS, then=""):
    gens = [gen(1, 100, least=10), gen(1, 5, status=0), gen(2, 50), gen(2, 20)]
    text = (matrix("gencost", costs) if costs else "") + then
    return read_text(tmp_path, case_text([bus(1), bus(2, 90)], gens, [branch(1, 2, 0.1, 60)], then=text))


def test_costs_follow_the_generators_in_service_and_change_nothing_else(tmp_path):
    net, plain = read(tmp_path, then="mpc.genfuel = {'coal'; 'x'; 'ng'; 'oil'};"), read(tmp_path, None)
    costs = {
        "unit_quadratic_cost": [0.1, 0, 0],
        "unit_price": [20, 0, 7],
        "unit_fixed_cost": [300, 0, 5],
        "unit_cost_points": [[], [(10, 100), (50, 900)], []],
        "unit_carrier": ["coal", "ng", "oil"],
    }
    assert_same(net, plain.replace(**costs))
    assert (net.has_prices, plain.has_prices, fingerprint(net)) == (True, False, fingerprint(plain))
    for name in ("again.m", "again.mat", "folder"):
        tnep.write(net, tmp_path / name)
        assert_same(tnep.read(tmp_path / name), net, but=("name", "unit_name"))


@pytest.mark.parametrize(
    ("costs", "then", "reason"),
    [
        (COSTS[:3], "", "it has 3 rows, but mpc.gen has 4"),
        (["3 0 0 1 1"] * 4, "", "row 1, 3, 4, the model is neither 1 nor 2"),
        (["2 0 0 3 1"] * 4, "", "n is not a count"),
        (["2 0 0 1 NaN"] * 4, "", "unit 1: must be a finite number"),
        (["1 0 0 2 9 1 3 2"] * 4, "", "rising MW"),
        (COSTS, "mpc.gencost = dearer(mpc.gencost);", "not understood"),
    ],
)
def test_faulty_costs_are_left_out_with_a_warning(costs, then, reason, tmp_path):
    with pytest.warns(InputWarning, match=f"all costs of generation are left out: .*{reason}"):
        assert not read(tmp_path, costs, then).has_prices


def test_a_cost_that_is_not_convex_is_read_and_named_where_it_is_used(tmp_path):
    net = read(tmp_path, [*COSTS[:3], "2 0 0 3 -1 50 0 0"])
    with pytest.raises(InputError, match="unit 4 is not convex"):
        offers(net, 10)


def test_a_cubic_becomes_straight_pieces(tmp_path):
    with pytest.warns(InputWarning, match="row 1 is above the second degree.*about 0.019 an hour"):
        net = read(tmp_path, ["2 0 0 4 0.001 0 2 3", *COSTS[1:]])
    mw, cost = np.array(net.unit_cost_points[0]).T
    np.testing.assert_allclose(
        cost + net.unit_price[0] * mw + net.unit_fixed_cost[0], mw**3 / 1e3 + 2 * mw + 3
    )


def test_a_case_with_hours_keeps_its_prices_and_names_what_is_lost(tmp_path):
    net = tnep.read("valley12").replace(unit_must_run_mw=1)
    with pytest.warns(InputWarning, match="hours and profiles; must-run output"):
        tnep.write(net, tmp_path / "valley.m")
    assert_same(
        again := tnep.read(tmp_path / "valley.m"), again.replace(gen_mw=net.gen_mw, unit_price=net.unit_price)
    )
