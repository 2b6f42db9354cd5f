"""Networks from and to PyPSA, judged by its own power flow and optimisation."""

import numpy as np
import pytest

import tnep
from tnep import corridor_elements, from_pypsa, read_candidates, to_pypsa

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


@pytest.fixture
def n():
    n = pypsa.Network()
    n.add("Bus", ["Norte", "Río-Claro 2", "Sur"], v_nom=220)
    n.add("Bus", ["a", "b"], v_nom=110)
    n.add("Line", "n-r", bus0="Norte", bus1="Río-Claro 2", x=20, r=2, s_nom=120, s_max_pu=0.7)
    n.add("Line", "n-r bis", bus0="Río-Claro 2", bus1="Norte", x=45, r=2, s_nom=100)
    typed = {"type": "Al/St 240/40 2-bundle 220.0", "length": 80, "num_parallel": 2}
    n.add("Line", "r-s", bus0="Río-Claro 2", bus1="Sur", s_nom=150, **typed)
    n.add("Line", "off", bus0="Norte", bus1="Sur", x=1, s_nom=900, active=False)
    n.add("Line", "a-b", bus0="a", bus1="b", x=9, r=1, s_nom=40)
    n.add("Transformer", "t1", bus0="Norte", bus1="a", x=0.12, s_nom=90, tap_ratio=1.05)
    n.add(
        "Transformer", "t2", bus0="Sur", bus1="b", type="100 MVA 220/110 kV", tap_position=2, num_parallel=2
    )
    n.add("Generator", "hydro", bus="Norte", p_nom=500, p_max_pu=0.9)
    n.add("Generator", "wind", bus="Sur", p_nom=60, p_max_pu=0.5)
    n.add("Load", ["r", "s", "a", "b"], bus=["Río-Claro 2", "Sur", "a", "b"], p_set=[70, 90, 60, 110])
    return n


def their_shedding(n):
    n = n.copy()
    n.remove("Line", "off")  # PyPSA 1.2 would hold the angles at its ends equal
    n.add(
        "Generator",
        n.loads.index + " shed",
        bus=n.loads.bus.values,
        p_nom=n.loads.p_set.values,
        marginal_cost=1,
    )
    assert n.optimize(solver_name="highs", log_to_console=False)[0] == "ok"
    return n.objective, n


def test_flows_equal_lpf(n):
    n.transformers.loc["t1", "phase_shift"] = 5.0
    n.add("ShuntImpedance", "shunt", bus="a", g=3 / 110**2)
    n.generators["p_set"] = [303.0, 30.0]
    result = tnep.shed(from_pypsa(n).replace(capacity_mw=np.inf), fixed_dispatch=True)
    elements = corridor_elements(n)
    n.lpf()
    theirs = [n.components[component].dynamic["p0"][name].iloc[0] for component, name in elements]
    np.testing.assert_allclose(result.flow_mw, theirs, atol=1e-4)


def test_shedding_equals_its_optimisation(n):
    n.add("Link", "dc", bus0="b", bus1="Norte", p_nom=25, p_min_pu=-1)
    shed_mw, solved = their_shedding(n)
    assert shed_mw > 10
    assert tnep.shed(from_pypsa(n)).shed_mw == pytest.approx(shed_mw, abs=1e-4)
    assert from_pypsa(solved).bus.tolist() == n.buses.index.tolist()


def test_the_way_back_builds_the_plan(n, tmp_path):
    (tmp_path / "new.csv").write_text("from,to,x,fmax,cost,nmax\nNorte,Sur,0.2,30,1,3\nb,Norte,0.4,20,1,3\n")
    n.loads.p_set *= 1.8
    network = read_candidates(from_pypsa(n), tmp_path / "new.csv")
    plan = {0: 1, 2: 1, 4: 1, 5: 1, 6: 2, 7: 1}
    before = n.copy()
    built = to_pypsa(n, network, plan)
    assert n.equals(before)
    assert (len(built.lines), len(built.transformers)) == (len(n.lines) + 4, len(n.transformers) + 3)
    ours = tnep.shed(network, plan).shed_mw
    assert 1 < ours < tnep.shed(network).shed_mw
    assert their_shedding(built)[0] == pytest.approx(ours, abs=1e-4)


def test_extendable_lines_are_candidates(n):
    n.lines.loc["a-b", ["s_nom_extendable", "s_nom_max", "capital_cost"]] = True, 130.0, 2.0
    n.add(
        "Line", "route", bus0="Norte", bus1="Sur", x=30, s_nom_extendable=True, s_nom_mod=200, capital_cost=3
    )
    network = from_pypsa(n)
    assert network.existing[[3, 4]].tolist() == [1, 0]
    assert network.max_new[[3, 4]].tolist() == [2, 5]
    assert network.cost[[3, 4]].tolist() == [80, 600]
    built = to_pypsa(n, network, {4: 1})
    assert tnep.shed(from_pypsa(built)).shed_mw == pytest.approx(tnep.shed(network, {4: 1}).shed_mw, abs=1e-5)


def test_a_snapshot_is_chosen(n):
    n.set_snapshots(["night", "peak"])
    n.loads_t.p_set["r"] = [10.0, 200.0]
    n.generators_t.p_max_pu["wind"] = [1.0, 0.1]
    peak = from_pypsa(n, snapshot="peak")
    assert (peak.demand_mw[1], peak.gen_max_mw[2]) == (200, 6)
    with pytest.warns(tnep.InputWarning, match="first of 2 snapshots"):
        assert from_pypsa(n).demand_mw[1] == 10
    with pytest.raises(tnep.InputError, match="night, peak"):
        from_pypsa(n, snapshot="noon")


def test_an_investment_period_decides_what_stands(n):
    n.set_investment_periods([2030, 2040])
    n.lines.loc["a-b", "build_year"] = 2035
    assert [from_pypsa(n, snapshot=snapshot).n_corridors for snapshot in n.snapshots] == [5, 6]


def test_what_cannot_be_held_is_named(n):
    n.add("Store", "tank", bus="a", e_nom=5)
    n.add("StorageUnit", "battery", bus="a", p_nom=5)
    n.add("Link", "lossy", bus0="a", bus1="b", bus2="Sur", p_nom=5, efficiency=0.9)
    n.add("Generator", "future", bus="a", p_nom_extendable=True)
    n.add("GlobalConstraint", "co2", constant=5)
    with pytest.warns(tnep.InputWarning) as caught:
        from_pypsa(n)
    text = " ".join(str(warning.message) for warning in caught)
    for words in (
        "Store tank",
        "StorageUnit battery",
        "lossless",
        "bus0 and bus1",
        "Generator future",
        "co2",
    ):
        assert words in text
