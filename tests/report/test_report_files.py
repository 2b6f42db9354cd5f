"""GeoJSON, and files that must stay small."""

import json
from dataclasses import replace

import numpy as np
import pytest
from report_support import GARVER, WINDY, report, windy_plan, with_reasons

import tnep
from tnep.cli.display import print_result
from tnep.operation.state_table import ranked_table
from tnep.report import explorer_data, folder
from tnep.report.layout import is_geographic


def test_geojson_has_longitude_first_and_the_plan(tmp_path):
    tnep.write_result(with_reasons(windy_plan(), benefit=[6e6]), tmp_path)
    collection = json.loads((tmp_path / "plan.geojson").read_text())
    hill, _, line = collection["features"]
    assert collection["type"] == "FeatureCollection"
    assert hill["geometry"] == {"type": "Point", "coordinates": [-3.7, 55.4]}
    assert (hill["properties"]["bus"], hill["properties"]["mean_price"]) == ("Hill", pytest.approx(31.25))
    assert line["geometry"] == {"type": "LineString", "coordinates": [[-3.7, 55.4], [-3.2, 55.9]]}
    expected = {"element": "corridor", "added": 1, "cost": 40e6, "benefit": 6e6, "hours_at_limit": 3000}
    assert expected.items() <= line["properties"].items()


def test_an_earlier_runs_geojson_does_not_stay(tmp_path):
    tnep.write_result(tnep.shed(WINDY), tmp_path)
    assert (tmp_path / "shed.geojson").exists()
    tnep.write_result(tnep.shed(GARVER), tmp_path)
    assert not (tmp_path / "shed.geojson").exists()


@pytest.mark.parametrize(
    ("x", "y", "expected"),
    [
        (GARVER.x - 75, GARVER.y + 4, True),
        (GARVER.x - 1, GARVER.y + 51, True),
        (GARVER.x + 150, GARVER.y - 34, True),
        (GARVER.x, GARVER.y, False),
        (GARVER.x + 3.21, GARVER.y + 4.56, False),
        (GARVER.x * 4, GARVER.y * 4, False),
        (GARVER.x * 10 + 20, GARVER.y * 10 + 20, False),
        (GARVER.x + 500_000, GARVER.y + 50, False),
        (12.5, 48.1, False),
        (None, None, False),
    ],
)
def test_which_coordinates_are_geographic(x, y, expected):
    assert is_geographic(GARVER.replace(x=x, y=y)) == expected


def test_kilometres_are_not_degrees():
    assert not any(
        is_geographic(tnep.generate(buses, seed=seed)) for buses in (10, 20, 40) for seed in range(4)
    )


def test_a_real_grid_is_geographic(shared):
    assert is_geographic(tnep.read(shared / "cases" / "rts_future"))


def test_very_many_states_are_cut_to_the_worst(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(folder, "_MOST_STATES", 2000)
    hours = np.array([f"h{n}" for n in range(20_000)], object)
    states = np.column_stack([np.repeat(np.arange(len(hours)), 3), np.tile([-1, 0, 2], len(hours))])
    shed_mw = states[:, 0] * (states[:, 1] + 1.0)
    table = ranked_table(
        states,
        shed_mw,
        shed_mw == 0,
        lambda rows: {"scenario": np.full(len(rows), "base", object), "hour": hours[rows]},
    )
    result = replace(tnep.shed(GARVER), states=table)
    tnep.write_result(result, tmp_path)
    record = json.loads((tmp_path / "shed.json").read_text())
    assert (len(record["states"]), record["states_shedding"]) == (1000, 39_998)
    assert len((tmp_path / "shed_states.csv").read_text().splitlines()) == 2001
    print_result(result)
    outages = capsys.readouterr().out.split("each in its worst hour\n")[1].split("\n\n")[0].splitlines()[2:]
    assert [line.split() for line in outages] == [
        ["h19999", "#2", "1", "4", "59,997.00"],
        ["h19999", "#0", "1", "2", "19,999.00"],
    ]
    assert "Worst hours (15 of 19,999)" in report(result, tmp_path).texts


def test_the_map_drops_the_figures_of_early_stages_first(tmp_path, monkeypatch):
    monkeypatch.setattr(explorer_data, "_MOST_BYTES", 150)
    stages = [tnep.Stage(str(n), load_scale=n / 7) for n in range(1, 7)]
    views = report(tnep.dispatch(WINDY, stages=stages), tmp_path).data["views"]
    assert ("bus" in views[0], "bus" in views[-1]) == (False, True)
    assert "left out" in views[0]["note"]
    assert list(views[0]["layers"]) == ["circuits"]
