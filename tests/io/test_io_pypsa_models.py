"""Candidates, investment periods, omissions and files of PyPSA networks."""

import json

import numpy as np
import pytest

import tnep
from tnep import InputError, InputWarning, from_pypsa, to_pypsa
from tnep.data.plan import StagedPlan
from tnep.data.stage import discounting
from tnep.io import convert, limits
from tnep.io.adapters.pypsa_left_out import KNOWN_ATTRIBUTES
from tnep.io.results.plan_file import case_entry
from tnep.io.results.plan_identity import fingerprint

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning",
    "ignore::FutureWarning",
    "error::tnep.InputWarning",
    "ignore:[^;]*ends of an inactive branch[^;]*$",
)
ENDS = {"bus0": "007", "bus1": "NA"}
TYPE = {"type": "Al/St 240/40 2-bundle 220.0", "length": 80}


@pytest.fixture
def n():
    n = pypsa.Network()
    n.add("Bus", ["007", "NA"], v_nom=220)
    n.add("Generator", "hydro", bus="007", p_nom=2000, marginal_cost=5)
    n.add("Load", "homes", bus="NA", p_set=250)
    n.add("Line", "01", **ENDS, x=100, r=8, b=1e-4, s_nom=100)
    return n


def said(n, **options):
    with pytest.warns(InputWarning) as caught:
        from_pypsa(n, **options)
    (text,) = (str(warning.message) for warning in caught if warning.category is InputWarning)
    return text


def optimum(n, **options):
    assert n.optimize(solver_name="highs", log_to_console=False, **options)[0] == "ok"
    return n.objective


@pytest.mark.parametrize(
    "idle", [{"x": 50, "active": False}, {**TYPE, "num_parallel": 0}], ids=["inactive", "none in parallel"]
)
def test_a_candidate_without_a_circuit_is_a_route(n, idle):
    before = fingerprint(from_pypsa(n))
    n.add("Line", "route", **ENDS, s_nom=300, cost=7.0, max_new=2, **idle)
    network = from_pypsa(n)
    assert (network.existing.tolist(), network.corridor_name, fingerprint(network)) == (
        [1, 0],
        ("01", "route"),
        before,
    )
    again = from_pypsa(to_pypsa(n, network, tnep.plan(network)))
    assert (again.max_new.sum(), again.existing.sum()) == (1, 2)
    assert again.reactance_pu[again.existing > 0][1] == pytest.approx(network.reactance_pu[1])


def test_generators_that_shed_load_are_no_generation(n):
    n.optimize.add_load_shedding()
    with pytest.warns(InputWarning, match="taken for load shedding at 100000"):
        assert tnep.shed(from_pypsa(n)).shed_mw == pytest.approx(150)


def test_the_angle_limit_holds_and_an_older_plan_still_opens(n, tmp_path):
    n.lines["s_nom"] = 1000.0
    additions = [{"from_bus": "007", "to_bus": "NA", "circuits": 1}]
    record = {"format_version": 1, "additions": additions, "case": case_entry(from_pypsa(n))}
    (tmp_path / "plan.json").write_text(json.dumps(record))
    n.lines["v_ang_max"] = 15.0
    network = from_pypsa(n)
    assert tnep.shed(network).shed_mw == pytest.approx(250 - np.radians(15) * 220**2 / 100)
    with pytest.warns(InputWarning, match="made without the angle limits"):
        plan = tnep.read_plan(tmp_path, network)
    assert to_pypsa(n, network, plan).lines.v_ang_max.tolist() == [15, 15]


@pytest.mark.parametrize(("most", "left"), [(np.inf, 5), (1500, 1)])
@pytest.mark.parametrize("component", ["Line", "Transformer"])
def test_modules_are_the_new_circuits_and_use_up_the_upper_limit(n, component, most, left):
    n.remove("Line", "01")
    n.loads["p_set"] = 1200.0
    terms = {"s_nom_extendable": True, "s_nom_mod": 250, "s_nom_max": most, "capital_cost": 1}
    n.add(component, "trunk", **ENDS, x=0.2, r=0.04, s_nom=1000, build_year=2025, **terms)
    network = from_pypsa(n)
    result = tnep.plan(network)
    built = to_pypsa(n, network, result)
    assert (result.cost, from_pypsa(built).max_new.sum()) == (250, left)
    built.lpf()
    assert built.components[component].dynamic["p0"].iloc[0].tolist() == pytest.approx([960, 240])
    assert built.components[component].static.build_year.tolist() == [2025, 2025]


def test_a_partly_built_route_offers_what_is_left(n):
    n.add("Line", "route", **ENDS, x=9, s_nom_extendable=True, s_nom_mod=100, s_nom_max=300, capital_cost=2)
    again = from_pypsa(to_pypsa(n, from_pypsa(n), {1: 1}))
    assert (again.existing.tolist(), again.max_new.tolist(), again.cost[1]) == ([1, 1], [0, 2], 200)


def test_offers_that_cannot_be_taken_are_named_or_refused(n):
    n.lines["s_nom_extendable"], n.lines["s_nom_max"] = True, 150.0
    n.add("Line", "off", **ENDS, x=1, s_nom=5, s_nom_extendable=True, active=False)
    n.add("Link", ["there", "back"], bus0=["007", "NA"], bus1=["NA", "007"], p_nom=5, p_nom_extendable=True)
    text = said(n)
    expected = [
        "Line 01: never extended",
        "Line off: a candidate that is not active",
        "there, back: not extended",
    ]
    assert [words for words in expected if words not in text] == []
    n.lines["max_new"] = 2
    with pytest.raises(InputError, match="Line 01, column cost"):
        from_pypsa(n)


@pytest.fixture
def linked(n):
    terms = {"p_nom_extendable": True, "p_nom_mod": 80, "p_nom_max": 260, "capital_cost": 2}
    n.add("Link", "cable", **ENDS, p_nom=20, p_min_pu=-1, **terms)
    return n


def test_an_extendable_link_is_a_dc_corridor_and_comes_back_as_links(linked):
    network = from_pypsa(linked)
    assert (network.kind[1], network.max_new[1], network.cost[1], network.link_max_mw[0]) == (
        "dc",
        3,
        160,
        20,
    )
    built = to_pypsa(linked, network, {1: 2})
    assert (built.links.p_nom.tolist(), built.links.p_min_pu.max()) == ([20, 80, 80], -1)
    again = from_pypsa(built)
    assert (again.max_new[1], tnep.shed(again).shed_mw) == (1, pytest.approx(0))


def test_links_are_planned_as_pypsa_plans_them(linked):
    linked.links["p_nom"], linked.generators["marginal_cost"] = 0.0, 0.0
    assert tnep.plan(from_pypsa(linked)).cost == pytest.approx(optimum(linked))


@pytest.fixture
def periods(n):
    n.set_snapshots(["night", "day"])
    n.set_investment_periods([2030, 2040])
    n.investment_period_weightings["years"] = [10, 5]
    n.investment_period_weightings["objective"] = [8.0, 2.0]
    n.loads_t.p_set["homes"] = [90.0, 95.0, 240.0, 290.0]
    n.add("Generator", "sun", bus="NA", p_nom=30, marginal_cost=1, build_year=2035)
    terms = {"p_nom_extendable": True, "p_nom_mod": 100, "capital_cost": 3, "build_year": 2040}
    n.add("Link", "cable", **ENDS, p_min_pu=-1, **terms)
    return n


def test_investment_periods_are_stages(periods):
    with pytest.warns(InputWarning, match="each period's first of 4 snapshots is used[^;]*$"):
        network = from_pypsa(periods)
    late = network.stages[1]
    assert (late.year, dict(late.demand_mw), dict(late.unit_max_mw)) == (2040, {"NA": 240}, {"sun": 30})
    assert (network.gen_max_mw[1], network.earliest_stage) == (0, ("", "2040"))
    assert discounting(network.stages, None)[1].tolist() == [8, 2]


def test_stages_have_their_own_hours_and_name_what_they_cannot_hold(periods):
    network = from_pypsa(periods, hours=True)
    hours = network.stages[1].hours
    demand, sun = hours.values[:, hours.columns([network.profile[1], network.unit_profile[1]])].T
    assert demand * network.demand_mw[1] == pytest.approx([240, 290])
    assert (sun.tolist(), network.hours) == ([1, 1], network.stages[0].hours)
    periods.add("Line", "later", **ENDS, x=1, s_nom=5, build_year=2040)
    periods.lines.loc["01", "lifetime"] = 2035.0
    text = said(periods, hours=True)
    assert "Line later: exists only from a later period" in text
    assert "Line 01: retires" in text


def test_a_staged_plan_costs_what_it_costs_in_pypsa(periods):
    network = from_pypsa(periods, hours=True)
    result = tnep.plan(network, objective="total-cost", annuity=1)
    assert to_pypsa(periods, network, result).links.build_year.tolist() == [2040] * 3
    assert result.objective == pytest.approx(optimum(periods, multi_investment_periods=True))


def test_a_rebuild_retires_the_old_line_in_its_year(periods):
    periods.add("Line", "rebuild", **ENDS, x=30, s_nom=300, active=False, cost=9.0, max_new=1, replaces=True)
    network = from_pypsa(periods, hours=True)
    late = to_pypsa(periods, network, StagedPlan(np.array([[0, 0, 0], [0, 1, 0]]), network.stages))
    standing = [late.lines.index[late.get_active_assets("Line", year)].tolist() for year in (2030, 2040)]
    assert standing == [["01"], ["new 007-NA 1"]]
    assert to_pypsa(periods, network, {1: 1}).lines.active.tolist() == [False, False, True]


def test_a_line_that_may_be_built_later_stays_on_offer_in_a_copy(periods, tmp_path):
    terms = {
        "s_nom_extendable": True,
        "s_nom_mod": 50,
        "s_nom_max": 150,
        "capital_cost": 2,
        "build_year": 2040,
    }
    periods.add("Line", "later", **ENDS, x=30, s_nom=100, **terms)
    periods.export_to_netcdf(tmp_path / "in.nc")
    built = convert(tmp_path / "in.nc", tmp_path / "out.nc", plan=[[0, 0, 0], [0, 1, 0]])
    with pytest.warns(InputWarning, match="new 007-NA 1: exists only from a later period"):
        again = tnep.read(tmp_path / "out.nc")
    for column in ("reactance_pu", "capacity_mw", "cost", "max_new", "earliest_stage"):
        assert list(getattr(again, column)) == list(getattr(built, column)), column


def test_a_shift_that_varies_is_copied_and_a_free_one_is_named(n):
    n.set_snapshots([0, 1])
    n.add("Transformer", "pst", **ENDS, x=0.1, s_nom=50, phase_shift_min=-9.0, phase_shift_max=9.0)
    assert "Transformer pst: fixed at phase_shift" in said(n, snapshot=0)
    if "phase_shift" not in n.transformers_t:
        pytest.skip("this PyPSA has no series of phase shifts")
    n.transformers_t.phase_shift["pst"] = [3.0, 7.0]
    with pytest.warns(InputWarning):
        network = from_pypsa(n, snapshot=1)
    built = to_pypsa(n, network, {1: 1}, snapshot=1)
    assert built.transformers_t.phase_shift["new 007-NA 1"].tolist() == [3, 7]


def test_every_attribute_that_pypsa_has_is_known_or_named(n):
    n.add("Transformer", "t", **ENDS, x=0.1, s_nom=5)
    n.add("Link", "l", **ENDS)
    n.add("Carrier", "c")
    for name in ("StorageUnit", "ShuntImpedance"):
        n.add(name, "s", bus="NA")
    changed = []
    for name, known in KNOWN_ATTRIBUTES.items():
        component = n.components[name]
        defaults = component.defaults
        for attribute in defaults.index[defaults.status.str.startswith("Input")].difference(list(known)):
            default = defaults.default[attribute]
            component.static[attribute] = (not default) if isinstance(default, bool) else 7
            changed.append((name, attribute))
    n.lines["seasonal_limit"] = 80
    parts = said(n).removeprefix("PyPSA network: ").split("; ")
    assert ("Line", "s_nom_set") in changed or "s_nom_set" not in n.lines
    for name, attribute in (*changed, ("Line", "seasonal_limit")):
        assert any(part.startswith(f"{name} ") and attribute in part for part in parts), (name, attribute)


def test_a_solved_network_is_clean(n):
    n.loads["p_set"] = 50.0
    optimum(n)
    n.lpf()
    assert from_pypsa(n).n_corridors == 1


@pytest.mark.parametrize("name", ["grid.nc", "grid"])
def test_files_are_read_with_hours_and_copied_with_the_plan(n, tmp_path, name):
    n.set_snapshots(["night", "day"])
    n.loads_t.p_set["homes"] = [100.0, 250.0]
    terms = {"s_nom_extendable": True, "s_nom_mod": 100, "s_nom_max": 300, "capital_cost": 2}
    n.add("Line", ["built", "spare"], **ENDS, x=9, r=1, **terms)
    n.lines["owner"] = "a"
    (n.export_to_netcdf if name.endswith(".nc") else n.export_to_csv_folder)(tmp_path / name)
    with pytest.warns(InputWarning, match="leaves out owner$"):
        network = tnep.read(tmp_path / name)
    assert (network.bus.tolist(), network.corridor_name[0], len(network.hours)) == (["007", "NA"], "01", 2)
    for plan in ({0: 3}, {1: 2}):  # the second replaces the first copy
        built = convert(tmp_path / name, tmp_path / f"out{name}", plan=plan)
    with pytest.warns(InputWarning, match="leaves out owner$"):
        again = tnep.read(tmp_path / f"out{name}")
    assert (fingerprint(again), again.hours) == (fingerprint(built), network.hours)
    assert again.max_new[again.max_new > 0].tolist() == [1, 3]
    assert sorted(path.name for path in tmp_path.iterdir()) == [name, f"out{name}"]


def test_reading_a_file_names_strays_and_keeps_to_the_limits(n, tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr("urllib.request.urlopen", asked.append)
    n.export_to_csv_folder(tmp_path / "grid")
    n.export_to_netcdf(tmp_path / "grid.nc")
    (tmp_path / "grid" / "candidates.csv").write_text("from,to\n")
    with pytest.warns(InputWarning, match=r"does not read candidates\.csv"):
        tnep.read(tmp_path / "grid")
    assert asked == []
    (tmp_path / "bad.nc").write_text("no network")
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10)
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    for name, message in (
        ("bad.nc", "not a readable"),
        ("grid.nc", "unpacks to"),
        ("grid", "past the limit"),
    ):
        with pytest.raises(InputError, match=message):
            tnep.read(tmp_path / name)
