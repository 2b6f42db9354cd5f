import numpy as np
import pytest

import tnep

pd = pytest.importorskip("pandas")

# The line carries 30 MW and the link 15, so Río sheds 5; after the line's loss it sheds 35.
LINKED = tnep.Network(
    bus=["Alto", "Río"],
    demand_mw=[0, 50],
    gen_mw=[80, 0],
    from_bus=["Río"],
    to_bus=["Alto"],
    reactance_pu=0.1,
    capacity_mw=30,
    cost=7,
    max_new=3,
    link_from_bus=["Alto"],
    link_to_bus=["Río"],
    link_max_mw=15,
)


def test_tables_carry_the_users_names():
    tables = tnep.to_pandas(tnep.shed(LINKED))
    assert list(tables) == ["additions", "buses", "corridors", "links"]
    assert tables["additions"].empty
    assert tables["buses"].loc["Río", "shed_mw"] == pytest.approx(5)
    assert tables["buses"].loc["Alto", "curtailment_mw"] == pytest.approx(35)
    assert tables["corridors"].loc[0, ["from_bus", "flow_mw"]].tolist() == ["Río", pytest.approx(-30)]
    assert tables["links"].loc[0, "flow_mw"] == pytest.approx(15)


def test_states_are_ranked_and_the_intact_one_has_no_outage():
    states = tnep.to_pandas(tnep.shed(LINKED, n_1=True))["states"]
    assert states["shed_mw"].tolist() == pytest.approx([35, 5])
    assert states["outage"].isna().tolist() == [False, True]


def test_tables_are_copies_that_can_be_changed():
    result = tnep.shed(LINKED)
    buses = tnep.to_pandas(result)["buses"]
    buses.loc["Río", "shed_mw"] = 99
    assert result.bus_shed_mw[1] == pytest.approx(5)


def test_csv_files_and_pandas_hold_the_same(tmp_path):
    result = tnep.plan(LINKED, method="constructive", n_1=True, outages=np.array([0]))
    tnep.write_result(result, tmp_path)
    tables = tnep.to_pandas(result)
    assert len(tables) == 6
    assert tables["additions"].loc[0, ["circuits", "cost"]].tolist() == [2, 14]
    for name, table in tables.items():
        written = pd.read_csv(tmp_path / f"plan_{name}.csv", index_col=0).astype(table.dtypes)
        pd.testing.assert_frame_equal(
            *(frame.astype(object).where(frame.notna(), "") for frame in (written, table))
        )
    assert np.array_equal(tnep.read_plan(tmp_path, LINKED), result.added)
