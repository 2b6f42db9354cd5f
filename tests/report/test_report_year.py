"""The year and the stages, in the report and as figures."""

import numpy as np
import pytest
from report_support import (
    GARVER,
    STAGES,
    WINDY,
    assert_all_numbers_are_real,
    garver_plan,
    report,
    staged_garver,
    windy_plan,
)

import tnep
from tnep.report import charts, figures
from tnep.report.views import views_of


@pytest.fixture
def ax():
    return pytest.importorskip("matplotlib.figure").Figure().subplots()


def bars(ax):
    return {each.get_label(): [bar.get_width() for bar in each] for each in ax.containers}


def curves(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def test_the_report_compares_the_year_before_and_after(tmp_path):
    page = report(windy_plan(), tmp_path)
    assert page.row("Unserved MWh", 3) == ["0", "0", "0"]
    start = page.texts.index("Change") + 1
    assert page.texts[start : start + 16] == [
        *("Annuity of new circuits", "0", "4,000,000", "+4,000,000"),
        *("Generation", "31,500,000", "25,500,000", "-6,000,000"),
        *("Lost load", "0", "0", "0"),
        *("Total cost", "31,500,000", "29,500,000", "-2,000,000"),
    ]
    titles = {
        "Duration of prices",
        "Most congested corridors with the plan",
        "Mean prices and congestion with nothing built",
    }
    assert titles | {"<i>gas, before", "170 + 180", "290 + 60"} <= set(page.texts)
    assert "i" not in page.tags


@pytest.mark.parametrize(
    "solve",
    [
        lambda: tnep.dispatch(WINDY),
        lambda: tnep.dispatch(WINDY, load_scale=0),
        lambda: tnep.dispatch(WINDY, load_scale=3, n_1=True),
        lambda: tnep.dispatch(WINDY, {0: 2}, preventive=True),
        lambda: tnep.dispatch(WINDY, [[1], [1]], stages=STAGES),
        lambda: tnep.dispatch(WINDY.replace(unit_price=[-20, -5])),
        lambda: tnep.dispatch(WINDY.replace(capacity_mw=np.inf)),
        lambda: tnep.dispatch(WINDY.replace(shift_deg=60, angle_max_deg=1, angle_min_deg=-1)),
        lambda: tnep.dispatch(WINDY.replace(kind="dc"), {0: 1}),
        lambda: tnep.dispatch(tnep.Network(demand_mw=[5], unit_bus=[0], unit_max_mw=9, unit_price=2)),
        lambda: windy_plan(STAGES),
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_odd_years_are_reported(solve, tmp_path):
    result = solve()
    page = report(result, tmp_path)
    assert page.data["buses"] == list(map(str, result.network.bus))
    assert ("Duration of prices" in " ".join(page.texts)) == (result.status != "infeasible")
    assert not page.tags & {"i"}
    assert_all_numbers_are_real(tmp_path / "report.html")
    tnep.write_result(result, tmp_path)


def test_costs_add_up_to_the_objective(ax):
    assert figures.plot_costs(windy_plan(), ax=ax) is ax
    assert bars(ax) == {"Generation": pytest.approx([31.5e6, 25.5e6]), "Annuity of new circuits": [0, 4e6]}


def test_generation_by_carrier(ax):
    figures.plot_generation(windy_plan(), ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()][2:] == ["wind, before", "wind, after"]
    assert bars(ax)["Generated after"] == pytest.approx([0, 510, 0, 290])
    assert bars(ax)["Curtailed"] == pytest.approx([0, 0, 180, 60], abs=1e-6)


def test_price_curves_count_hours_by_weight(ax):
    drawn = curves(figures.plot_duration(windy_plan(), ax=ax))
    assert drawn["Cheapest bus"] == pytest.approx(
        np.array([(0, 50), (5000, 50), (5000, 0), (8000, 0)]), abs=1e-4
    )


def test_a_price_spike_is_cut_off_and_said_to_be():
    hours = tnep.Hours({"wind": [1, 0.5, 0]}, weight=[4000, 4000, 5])
    (view,) = views_of(
        tnep.dispatch(
            WINDY.replace(hours=hours, unit_max_mw=[100, 70], gen_mw=[100, 70], gen_max_mw=[100, 70])
        )
    )
    chart = charts.price_duration(view, None)
    assert chart.limits == pytest.approx((0, 75), abs=1e-3)
    assert "to 10,000" in chart.axis


def test_a_loading_curve_stays_at_the_limit_for_its_hours(ax):
    (curve,) = curves(figures.plot_duration(windy_plan(), ax=ax, loading=True)).values()
    assert curve[:2] == pytest.approx(np.array([(0, 100), (3000, 100)]))
    # In calm hours the two circuits carry 10 of 80 MW.
    assert curve[-1] == pytest.approx([8000, 10])


def test_the_price_map_has_the_dear_bus_in_the_dear_class(ax):
    drawn = curves(figures.plot_prices(windy_plan(), ax=ax, before=True))
    cheap, dear = (points for name, points in drawn.items() if name.startswith("Price"))
    assert cheap[0, 0] < dear[0, 0]
    assert {"31.25", "50.00", "3,000 h"} <= {text.get_text() for text in ax.texts}


def test_the_timeline_starts_each_addition_at_its_stage(ax, tmp_path):
    figures.plot_timeline(staged_garver(), ax=ax)
    assert [bar.get_x() for bar in ax.containers[0]] == [0, 1, 1, 1]
    assert ax.get_xticklabels()[1].get_text() == "<b>late (2035)\n+5, cost 140"
    page = report(staged_garver(), tmp_path)
    assert {
        "Timeline",
        "early (2030)",
        "Stage <b>late",
        "With 7 new circuits, the grid serves all load.",
    } <= set(page.texts)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, {"New circuit": 7}),
        ({"stage": "early"}, {"New circuit": 2}),
        ({"stage": "<b>late"}, {"Built in an earlier stage": 2, "New circuit": 5}),
        ({"before": True}, {}),
    ],
)
def test_the_map_of_a_stage(ax, options, expected):
    drawn = curves(tnep.plot_network(staged_garver(), ax=ax, **options))
    counts = {name: np.isnan(points[:, 0]).sum() for name, points in drawn.items() if "Bus" not in name}
    assert counts == {"Existing circuit": 6, **expected}


def test_what_has_no_year_or_stage_is_explained():
    for plot in (figures.plot_costs, figures.plot_generation, figures.plot_prices, figures.plot_duration):
        with pytest.raises(tnep.InputError, match="no year to draw"):
            plot(garver_plan())
    with pytest.raises(tnep.InputError, match="no timeline"):
        figures.plot_timeline(garver_plan())
    with pytest.raises(tnep.InputError, match="no stage '2040': it has 'early'"):
        tnep.plot_network(staged_garver(), stage=2040)
    with pytest.raises(tnep.InputError, match="worst state only"):
        tnep.plot_network(staged_garver(), before=True, loading=True)
    with pytest.raises(tnep.InputError, match="not Network"):
        figures.plot_costs(GARVER)
