"""The report as a reader uses it, in headless Chromium."""

import pytest
from report_browser import BROWSER, Browser
from report_support import (
    GARVER,
    ODD_NAMES,
    garver_plan,
    named,
    staged_garver,
    windy_plan,
    with_reasons,
    with_some_circuits,
)

import tnep

pytestmark = pytest.mark.skipif(BROWSER is None, reason="needs Chromium or Chrome")

OVERLAPS = """(() => {
  const found = {labels: 0, overlaps: [], wide: document.documentElement.scrollWidth > innerWidth};
  for (const map of document.querySelectorAll("svg.map")) {
    const texts = [...map.querySelectorAll("text")], boxes = texts.map(text => text.getBBox());
    found.labels += boxes.filter(box => box.width).length;
    boxes.forEach((a, i) => boxes.slice(0, i).forEach((b, j) => {
      const across = Math.min(a.x + a.width, b.x + b.width) - Math.max(a.x, b.x);
      const down = Math.min(a.y + a.height, b.y + b.height) - Math.max(a.y, b.y);
      if (across > 1 && down > 0.25 * a.height)
        found.overlaps.push([texts[i].textContent, texts[j].textContent]);
    }));
  }
  return found;
})()"""
BLUE_PIXELS = """(() => {
  const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
  copy.drawImage(canvas, 0, 0);
  const {data} = copy.getImageData(0, 0, canvas.width, canvas.height);
  return new Uint32Array(data.buffer).filter(pixel => pixel === 0xffb27200).length;
})()"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    started = Browser(tmp_path_factory.mktemp("profile"))
    yield started
    started.close()


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's report. Whatever the test then does, the console must stay silent."""

    def opened(result, **options):
        tnep.write_report(result, tmp_path / "report.html")
        browser.open(tmp_path / "report.html", **options)
        return browser

    yield opened
    assert browser.complaints() == []


def place_of(page, *buses):
    """In the window, midway between the buses with these rows."""
    box, points = page.box("#canvas"), [page.value(f"onCanvas({bus})") for bus in buses]
    return [box[axis] + sum(point[n] for point in points) / len(points) for n, axis in enumerate("xy")]


def test_pointing_shows_figures_before_and_after(show):
    page = show(with_reasons(garver_plan(), shed_without_mw=[49.5, 70.25, 82]))
    assert page.value(BLUE_PIXELS) > 1000
    page.mouse("mouseMoved", *place_of(page, 3, 5))
    assert page.text("#details") == (
        "4-6 (#13) Circuits 2 MW a circuit 100 Flow MW -188.1 Loading % 94.1 "
        "Circuits added 2 Cost 60 MW shed without 82.00"
    )
    page.click_at(*place_of(page, 5))
    assert page.text("#details") == "Bus 6 Demand MW 0 Generation MW 545 Shed MW 0"
    page.click("[value=before]")
    assert page.text("#details") == "Bus 6 Demand MW 0 Generation MW 0 Shed MW 0"
    assert page.value(BLUE_PIXELS) == 0
    page.click("[value=loading]")
    assert "Loaded under 70 %" in page.text("#legend")
    assert not page.text("[value=prices]")


def test_zooming_keeps_the_point_and_dragging_moves_it(show):
    page = show(garver_plan())
    (x, y), other = place_of(page, 1), place_of(page, 0)
    page.click_at(x, y)
    page.mouse("mouseWheel", x, y, deltaX=0, deltaY=-240)
    assert place_of(page, 1) == pytest.approx([x, y], abs=2)
    assert place_of(page, 0)[0] - x == pytest.approx(2 * (other[0] - x), abs=2)
    page.mouse("mousePressed", x, y, button="left", clickCount=1)
    page.mouse("mouseMoved", x + 50, y - 30, button="left")
    page.mouse("mouseReleased", x + 50, y - 30, button="left")
    page.press("ArrowLeft")
    assert place_of(page, 1) == pytest.approx([x + 130, y - 30], abs=2)
    page.click("#fit")
    assert place_of(page, 0) == pytest.approx(other)


def test_a_search_goes_to_the_bus_on_a_large_grid(show):
    network = tnep.generate(1500, seed=0)
    page = show(with_some_circuits(network))
    page.type("#search", "no such bus")
    assert page.text("#matches") == "Nothing has this name."
    page.type("#search", "123")
    assert page.text("#matches").startswith("123 1230 ")
    page.press("Enter")
    assert page.text("#details").startswith("Bus 123 ")
    box = page.box("#canvas")
    middle = [box["x"] + box["width"] / 2, box["y"] + box["height"] / 2]
    assert place_of(page, network.bus_index(123)) == pytest.approx(middle, abs=1)
    assert page.value("painted.points.length") < 200
    for control in ("#zoom-in", "#zoom-out", "#next", "#next"):
        page.click(control)
    assert page.text("#details").startswith(f"{network.from_bus[40]}-{network.to_bus[40]} (#40)")


def test_names_stay_text_in_the_script_too(show):
    page = show(tnep.shed(named(GARVER, ODD_NAMES), {8: 2}))
    for name, typed in zip(ODD_NAMES, [*ODD_NAMES[:3], "rio", *ODD_NAMES[4:]], strict=True):
        page.type("#search", typed)
        page.click("#matches button")
        assert page.text("#details b") == f"Bus {name}"
    assert page.value("[document.images.length, document.scripts.length]") == [0, 2]


def test_a_stage_shows_what_stands_by_then(show):
    page = show(staged_garver())
    page.type("#search", "6-2")
    page.press("Enter")
    assert page.text("#details").startswith("2-6 (#8) Circuits 4 ")
    assert "Built in an earlier stage" in page.text("#legend")
    page.value("document.getElementById('stage').focus()")
    page.press("ArrowUp")
    assert page.text("#details").startswith("2-6 (#8) Circuits 2 ")
    assert "Built in an earlier stage" not in page.text("#legend")
    page.click("[value=loading]")
    page.click("[value=before]")
    assert "no flows for this view" in page.text("#map-note")


def test_a_year_has_prices_before_and_after(show):
    page = show(windy_plan())
    page.click("[value=prices]")
    page.click_at(*place_of(page, 0))
    assert page.text("#details").startswith("Bus Hill Mean price 31.25 Min price 0 Max price 50")
    assert "At its limit in 10 % of hours or more" in page.text("#legend")
    page.click("[value=before]")
    page.mouse("mouseMoved", *place_of(page, 0, 1))
    assert "Circuits 1 MW a circuit 40 Mean flow MW 21.25 Hours at limit 3,000" in page.text("#details")


def test_one_bus_is_a_map_too(show):
    page = show(tnep.shed(tnep.Network(demand_mw=[5])), width=380)
    page.click_at(*place_of(page, 0))
    assert page.text("#details") == "Bus 0 Demand MW 5 Generation MW 0 Shed MW 5"
    assert not page.value(OVERLAPS)["wide"]


@pytest.mark.parametrize(
    ("options", "explorable"), [({}, True), ({"scripts": False}, False), ({"media": "print"}, False)]
)
def test_still_maps_stand_in_on_paper_and_without_scripts(show, options, explorable):
    page = show(garver_plan(), **options)
    assert bool(page.text("#explorer")) == explorable
    assert ("Existing and new circuits" in page.text(".stills")) != explorable


@pytest.mark.parametrize("buses", [6, 90, 600])
def test_no_labels_overlap_in_a_browser(show, buses):
    network = named(GARVER, ODD_NAMES) if buses == 6 else tnep.generate(buses, seed=1).replace(x=None, y=None)
    found = show(with_some_circuits(network), scripts=False).value(OVERLAPS)
    assert found["labels"] >= min(buses, 100)
    assert (found["overlaps"], found["wide"]) == ([], False)
