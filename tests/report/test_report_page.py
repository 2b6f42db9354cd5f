import numpy as np
import pytest
from report_support import (
    GARVER,
    ODD_NAMES,
    Page,
    assert_all_numbers_are_real,
    named,
    report,
    with_some_circuits,
)

import tnep
from tnep.cli import main
from tnep.report import wording


def test_the_answer_comes_first_and_the_settings_last(tmp_path):
    words = [
        "plan",
        "garver6",
        "--fixed-dispatch",
        "--method",
        "constructive",
        "--report",
        f"{tmp_path}/r.html",
    ]
    assert main(words) == 0
    page = Page(tmp_path / "r.html")
    order = [
        "Build 7 circuits in 3 corridors at a cost of 200. All load is served.",
        "Existing and new circuits",
        "Loading and shedding",
        "Most loaded corridors",
        "Constructive steps",
        " ".join(["tnep", *words]),
    ]
    assert sorted(order, key=page.texts.index) == order
    assert (page.after("Shedding before"), page.after("Shedding after")) == ("545.00 MW", "0.00 MW")
    assert (page.after("fixed_dispatch"), page.after("tnep version")) == ("yes", tnep.__version__)
    assert {"+4", "+2", "+1", "94 %"} <= set(page.texts)


def test_a_shedding_report_compares_with_the_grid_as_it_stands(tmp_path):
    main(["shed", "garver6", "--fixed-dispatch", "--add", "2-6=4", "--report", f"{tmp_path}/r.html"])
    page = Page(tmp_path / "r.html")
    assert (page.after("Shedding before"), page.after("Shedding after")) == ("545.00 MW", "175.00 MW")
    assert {"Bus that sheds load", "At a limit that sheds load"} <= set(page.texts)


def test_names_stay_text_and_nothing_is_fetched(tmp_path):
    network = named(GARVER, ODD_NAMES).replace(name="<i>case</i>")
    scenarios = [tnep.Scenario("<u>peak</u>"), tnep.Scenario("low", load_scale=0.1)]
    page = report(tnep.shed(network, {8: 2, 13: 1}, n_1=True, scenarios=scenarios), tmp_path)
    assert not page.tags & {"img", "link", "i", "u"}
    assert len(page.scripts) == 2
    assert page.data["buses"] == ODD_NAMES
    assert not page.attributes & {"src", "href"}
    assert {
        *ODD_NAMES,
        "<u>peak</u>",
        "Worst outages",
        "Scenarios, worst first",
        "Circuit out of service",
    } <= set(page.texts)


@pytest.mark.parametrize(
    "network",
    [
        tnep.Network(demand_mw=[5]),
        tnep.Network(demand_mw=[0, 0]),
        tnep.Network(demand_mw=np.ones(7)),
        tnep.Network(demand_mw=np.ones(500)),
        tnep.Network(
            demand_mw=[0, 5, 1], gen_mw=[np.inf, 0, 0], link_from_bus=[0], link_to_bus=[1], link_max_mw=9
        ),
        tnep.Network(demand_mw=np.ones(450), from_bus=[0] * 449, to_bus=range(1, 450), reactance_pu=0.1),
        GARVER.replace(x=0, y=0),
        GARVER.replace(x=0, y=np.arange(6)),
        GARVER.replace(x=[0, 0, 0, 0, 0, 1e-9], y=0),
        GARVER.replace(existing=1000, capacity_mw=np.inf),
    ],
    ids=lambda network: f"{network.n_buses} buses",
)
@pytest.mark.filterwarnings("error")
def test_odd_grids_are_drawn(network, tmp_path):
    assert "path" in report(tnep.shed(network), tmp_path).tags
    assert_all_numbers_are_real(tmp_path / "report.html")


def test_ten_thousand_buses_stay_small_and_get_close_ups(tmp_path):
    page = report(with_some_circuits(tnep.generate(10_000, seed=0)), tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 5e6
    assert {"A", "D", "+1"} <= set(page.texts)


def test_rounding_never_hides_an_amount():
    assert [wording.shedding(mw) for mw in (0, 3e-5, 1234.567)] == ["0.00 MW", "3e-05 MW", "1,234.57 MW"]
    assert [wording.money(cost) for cost in (0, 0.00042, 200, 1.5e10)] == [
        "0",
        "0.00042",
        "200",
        "15,000,000,000",
    ]
    assert wording.percent(1e-5) == "under 0.1 %"


def test_only_a_result_is_reported(tmp_path):
    with pytest.raises(tnep.InputError, match="not Network"):
        tnep.write_report(GARVER, tmp_path / "report.html")
