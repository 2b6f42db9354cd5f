import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import tnep
from tnep.report.layout import bus_positions

Figure = pytest.importorskip("matplotlib.figure").Figure
EXAMPLES = Path(__file__).parents[2] / "examples"
GARVER = tnep.read("garver6")


def constructive(network=GARVER, **options):
    return tnep.plan(network, method="constructive", fixed_dispatch=True, **options)


def curves(ax):
    return {line.get_label(): line for each in ax.figure.axes for line in each.lines}


def test_the_network_has_a_line_for_each_circuit():
    ax = Figure().subplots()
    assert tnep.plot_network(constructive(), ax=ax) is ax
    counts = {name: np.isnan(line.get_xdata()).sum() for name, line in curves(ax).items()}
    assert (counts["Existing circuit"], counts["New circuit"]) == (6, 7)


def test_the_barrier_curve_is_the_history():
    result = tnep.shed(GARVER, {(2, 6): 4}, solver="paper")
    ax = tnep.plot_barrier(result, ax=Figure().subplots(), label="paper")
    assert np.array_equal(curves(ax)["paper"].get_ydata(), result.history.mu)
    assert ax.get_yscale() == "log"


def test_steps_run_from_the_grid_as_it_stands_to_the_plan():
    drawn = curves(tnep.plot_steps(constructive(shed_penalty=2), ax=Figure().subplots()))
    assert drawn["Investment"].get_ydata()[[0, -1]].tolist() == [0, 200]
    assert drawn["Objective"].get_ydata()[[0, -1]] == pytest.approx([1090, 200])
    drawn = curves(tnep.plot_steps(constructive(), ax=Figure().subplots()))
    assert drawn["Shedding (right)"].get_ydata()[[0, 1, -1]] == pytest.approx([545, 445, 0])


def test_steps_that_began_at_a_plan_count_its_cost():
    result = constructive(start_from={(2, 6): 2})
    cost = curves(tnep.plot_steps(result, ax=Figure().subplots()))["Investment"].get_ydata()
    assert (cost[0], cost[-1]) == (60, result.cost)


def test_names_are_not_mathematics():
    # Not valid mathtext: drawing it as such raises.
    names = np.array([rf"$\no{n}$" for n in range(6)], object)
    ends = {"from_bus": names[GARVER.from_index], "to_bus": names[GARVER.to_index]}
    result = constructive(GARVER.replace(bus=names, **ends))
    figure = Figure(figsize=(18, 6))
    network, steps, barrier = figure.subplots(1, 3)
    tnep.plot_network(result, ax=network, loading=True)
    tnep.plot_steps(result, ax=steps)
    tnep.plot_barrier(tnep.shed(GARVER, {(2, 6): 4}), ax=barrier, label=names[0])
    figure.draw_without_rendering()
    assert set(names) <= {text.get_text() for text in network.texts}


def test_what_cannot_be_drawn_is_explained(monkeypatch):
    with pytest.raises(tnep.InputError, match="constructive"):
        tnep.plot_steps(tnep.shed(GARVER))
    with pytest.raises(tnep.InputError, match="no iterations"):
        tnep.plot_barrier(tnep.shed(tnep.Network(demand_mw=[1])))
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(tnep.MissingExtraError, match=r"\[plot\]"):
        tnep.plot_network(tnep.shed(GARVER))


@pytest.mark.parametrize("side", [6, 24])
def test_the_automatic_layout_unfolds_a_mesh(side):
    bus = np.arange(side * side).reshape(side, side)
    starts, ends = np.r_[bus[:-1].ravel(), bus[:, :-1].ravel()], np.r_[bus[1:].ravel(), bus[:, 1:].ravel()]
    mesh = tnep.Network(demand_mw=np.zeros(bus.size), from_bus=starts, to_bus=ends, reactance_pu=0.1)
    points = bus_positions(mesh, mesh.existing) @ (1, 1j)
    true = (bus % side + 1j * (bus // side)).ravel()
    drawn = np.abs(points[:, None] - points)
    assert np.corrcoef(drawn.ravel(), np.abs(true[:, None] - true).ravel())[0, 1] > 0.97
    assert np.sort(drawn, axis=1)[:, 1].min() > 0.3 * np.median(drawn[starts, ends])


def test_the_example_reproduces_the_paper(tmp_path, capsys):
    runpy.run_path(str(EXAMPLES / "reproduce_paper.py"))["main"](tmp_path)
    out = capsys.readouterr().out
    assert "n(2-6) = 4, n(3-5) = 1, n(4-6) = 2; cost 200 thousand US$; 0.0 MW shed" in out
    assert out.count("Step ") == 7
    assert len(list(tmp_path.glob("*.png"))) == 3


def test_the_readme_picture_can_be_drawn_again(tmp_path):
    runpy.run_path(str(EXAMPLES / "garver_picture.py"))["main"](str(tmp_path / "picture.png"))
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")
