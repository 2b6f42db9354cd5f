"""Hours, and the columns of a network that name their profiles."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import tnep
from tnep import Hours, InputError, InputWarning, Network


def two_buses(**columns):
    grid = {"bus": ["a", "b"], "demand_mw": [0, 90], "from_bus": ["a"], "to_bus": ["b"], "reactance_pu": 0.1}
    units = {"unit_name": ["wind", "gas"], "unit_bus": ["a", "b"], "unit_max_mw": [100, 60]}
    return Network(**grid | units | columns)


def test_series_become_a_read_only_table():
    hours = Hours({"load": [1, 0.5, 0.8], "wind": [0, 1, 0.25]}, weight=[10, 20, 30])
    assert (hours.hour, hours.names, len(hours)) == (("1", "2", "3"), ("load", "wind"), 3)
    assert hours.values.tolist() == [[1, 0], [0.5, 1], [0.8, 0.25]]
    assert hours.columns(["wind", "", "load", " WIND"]).tolist() == [1, -1, 0, 1]
    for copy in (hours, pickle.loads(pickle.dumps(hours)), hours[:]):
        assert copy == hours
        assert copy.values.flags.c_contiguous
        assert not copy.values.flags.writeable
        assert not copy.weight.flags.writeable
    with pytest.raises(AttributeError):
        hours.weight = None
    with pytest.raises(InputError, match="unknown profile 'sun', 'tide': the hours have 'load', 'wind'"):
        hours.columns(["sun", "load", "tide"])


def test_rows_can_be_taken():
    hours = Hours({"load": [1, 0.5, 0.8]}, [10, 20, 30], ["a", "b", "c"])
    assert hours[1:] == Hours({"load": [0.5, 0.8]}, [20, 30], ["b", "c"])
    assert hours.take([2, 0], weight=30) == Hours({"load": [0.8, 1]}, 30, ["c", "a"])
    assert hours[hours.weight == 20] == hours[1]


def test_case_tells_profiles_apart_where_it_must():
    hours = Hours({"Wind": [1], "wind": [2]})
    assert hours.columns(["wind", "Wind"]).tolist() == [1, 0]
    with pytest.raises(InputError, match="unknown profile 'WIND'"):
        hours.columns(["WIND"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({"wind": [1, np.nan]}, 1, ["noon", "night"]), "column wind: has no value in hour 'night'"),
        (({"wind": [1, None]},), "column wind: has no value in hour '2'"),
        (({"wind": [np.nan] * 9},), "4 later hours are faulty too"),
        (({"wind": [1, np.inf]},), "inf is too large"),
        (({"wind": [1, 1]}, [1, -2]), "column weight: must be 0 or more, not -2, in hour '2'"),
        (({"wind": [1, 1]}, 1, ["x", "x"]), "duplicate hour 'x'"),
        (({"wind": [1, 1], "sun": [1]},), "column sun: needs 2 values"),
        (({"wind": ["much"]},), "numbers only"),
        (({"wind": []},), "there are no hours"),
        (({"weight": [1]}, [2]), "given twice"),
        (("hours.csv",), "read_hours"),
    ],
)
def test_bad_hours_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Hours(*arguments)


def test_pandas_tables_give_hours_and_units():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame({"weight": [2, 3], "wind": [0.5, 1]}, pd.date_range("2030", periods=2, freq="h"))
    assert Hours(frame) == Hours({"wind": [0.5, 1]}, [2, 3], ["2030-01-01 00:00:00", "2030-01-01 01:00:00"])
    assert Hours(frame.assign(hour=["x", "y"])).hour == ("x", "y")
    with pytest.raises(InputError, match="different indexes"):
        Hours({"wind": frame.wind, "sun": frame.wind[::-1]})

    units = pd.DataFrame({"name": ["w", "g"], "bus": "a", "max_mw": [5, 7], "profile": ["wind", None]})
    net = two_buses(**units.convert_dtypes().add_prefix("unit_"), hours=frame)
    assert (net.unit_profile, net.gen_max_mw.tolist(), net.hours) == (("wind", ""), [12, 0], Hours(frame))


def test_units_are_the_generation_of_buses_that_state_none():
    net = two_buses(unit_min_mw=[-5, 10])
    assert (net.gen_mw.tolist(), net.gen_max_mw.tolist()) == ([100, 60], [100, 60])
    assert net.gen_min_mw.tolist() == [-5, 0]
    assert two_buses(unit_mw=[30, 0]).gen_mw.tolist() == [30, 0]
    assert two_buses(gen_max_mw=[1, 2], unit_min_mw=-5).gen_min_mw.tolist() == [0, 0]


def test_profiles_are_checked_once_there_are_hours():
    net = two_buses(profile=["", "load"], unit_profile=["wind", ""], unit_price_profile=["", "wind"])
    with pytest.raises(InputError) as caught:
        net.replace(hours={"wind": [0.5, -0.1]})
    assert list(map(str, caught.value.faults)) == [
        "buses, row 1, column profile: unknown profile 'load': the hours have 'wind'",
        "units, row 0, column unit_profile: profile 'wind' is -0.1 in hour '2', "
        "but a unit's ceiling cannot be negative",
    ]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"unit_must_run_mw": [0, 61]}, "above the unit's maximum"),
        ({"unit_must_run_mw": -1}, "0 or more"),
        ({"unit_price": [np.nan, 1]}, "finite"),
        ({"unit_carrier": ["wind"]}, "needs 2 values"),
        ({"unit_cost_points": [[(5, 1), (5, 2)], []]}, "rising MW"),
        ({"unit_cost_points": [[(0, 1), (5, 2)], []], "unit_quadratic_cost": 1}, "must be 0"),
        ({"unit_quadratic_cost": 1, "unit_price_profile": "fuel"}, "has a cost curve"),
        ({"capacity_profile": "heat", "hours": {"heat": [-1]}}, "a capacity cannot be negative"),
    ],
)
def test_bad_units_are_refused(columns, message):
    with pytest.raises(InputError, match=message):
        two_buses(**columns)


def test_replace_still_changes_the_number_of_rows():
    net = two_buses(unit_price=[0, 50], unit_carrier=["wind", "gas"])
    corridors = ["reactance_pu", "capacity_mw", "cost", "existing", "max_new", "shift_deg"]
    corridors += ["angle_min_deg", "angle_max_deg"]
    doubled = net.replace(**{k: np.tile(getattr(net, k), 2) for k in ("from_bus", "to_bus", *corridors)})
    assert doubled.capacity_profile == ("", "")

    limits = {"unit_mw": 0, "unit_min_mw": 0, "unit_max_mw": 9}
    assert net.replace(unit_name=["gas"], unit_bus=["b"], **limits).unit_price.tolist() == [50]
    assert net.replace(unit_name=["gas", "wind"], unit_bus=["b", "a"]).unit_carrier == ("gas", "wind")
    assert net.replace(unit_name=["x", "y"], unit_bus=["a", "b"]).unit_price.tolist() == [0, 50]
    with pytest.warns(InputWarning, match="1 new units have no unit_price, unit_carrier"):
        net.replace(unit_name=["gas", "wind", "new"], unit_bus=["b", "a", "a"], **limits)


def test_a_result_pickled_by_the_first_release_loads_whole():
    old = pickle.loads((Path(__file__).parent / "plan_result_7152deb.pickle").read_bytes())
    assert (old.network.hours, old.network.has_prices, old.network.replace().profile) == (
        None,
        False,
        ("",) * 6,
    )
    assert old.settings.scenarios == (tnep.Scenario("high", load_scale=1.05, demand_mw={2: 250}),)
    assert tnep.shed(old.network, old, scenarios=old.settings.scenarios).shed_mw == old.shed_mw == 0
    assert tnep.to_pandas(old)["additions"].circuits.sum() == old.added.sum()
