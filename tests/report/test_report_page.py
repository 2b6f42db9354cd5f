import json
import re
import shutil
import subprocess
from html import unescape
from html.parser import HTMLParser

import numpy as np
import pytest

import tnep
from tnep.cli import main
from tnep.report import wording

GARVER = tnep.read("garver6")
ODD_NAMES = ["<script>x</script>", '"><img src=x>', "a&amp;b", "Río-Claro 2", "$x$", "</svg>"]
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)

# Added to a copy of the report, to ask the browser where it really put each label.
PROBE = """<script>
const found = {labels: 0, overlaps: [], wide: document.documentElement.scrollWidth > innerWidth};
for (const map of document.querySelectorAll("svg.map")) {
  const texts = [...map.querySelectorAll("text")], boxes = texts.map(text => text.getBBox());
  found.labels += texts.length;
  boxes.forEach((a, i) => boxes.slice(0, i).forEach((b, j) => {
    const across = Math.min(a.x + a.width, b.x + b.width) - Math.max(a.x, b.x);
    const down = Math.min(a.y + a.height, b.y + b.height) - Math.max(a.y, b.y);
    if (across > 1 && down > 0.25 * a.height)
      found.overlaps.push([texts[i].textContent, texts[j].textContent]);
  }));
}
document.title = JSON.stringify(found);
</script>"""


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), set(), []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        if data.strip():
            self.texts.append(data)

    def after(self, text):
        return self.texts[self.texts.index(text) + 1]


def report(result, tmp_path):
    tnep.write_report(result, tmp_path / "report.html")
    return Page(tmp_path / "report.html")


def named(network, names):
    names = np.array(names, object)
    return network.replace(bus=names, from_bus=names[network.from_index], to_bus=names[network.to_index])


def with_some_circuits(network):
    return tnep.shed(network, (np.arange(network.n_corridors) % 40 == 0).astype(int))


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
    assert {"Bus that sheds load", "At its limit"} <= set(page.texts)


def test_names_stay_text_and_nothing_is_fetched(tmp_path):
    network = named(GARVER, ODD_NAMES).replace(name="<i>case</i>")
    scenarios = [tnep.Scenario("<u>peak</u>"), tnep.Scenario("low", load_scale=0.1)]
    page = report(tnep.shed(network, {8: 2, 13: 1}, n_1=True, scenarios=scenarios), tmp_path)
    assert not page.tags & {"script", "img", "link", "i", "u"}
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
    assert not re.search(r"\bnan\b|\binf\b|[Ml -](nan|inf)", (tmp_path / "report.html").read_text())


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


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium or Chrome")
@pytest.mark.parametrize("buses", [6, 90, 600])
def test_no_labels_overlap_in_a_browser(buses, tmp_path):
    network = named(GARVER, ODD_NAMES) if buses == 6 else tnep.generate(buses, seed=1).replace(x=None, y=None)
    file = tmp_path / "report.html"
    tnep.write_report(with_some_circuits(network), file)
    probed = re.sub('<meta http-equiv="Content-Security-Policy".*>', "", file.read_text(encoding="utf-8"))
    file.write_text(probed.replace("</body>", PROBE + "</body>"), encoding="utf-8")
    flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --window-size=1100,900"
    words = [BROWSER, *flags.split(), f"--user-data-dir={tmp_path}/profile", "--dump-dom", file.as_uri()]
    dom = subprocess.run(words, capture_output=True, text=True, check=True, timeout=300).stdout
    found = json.loads(unescape(re.search("<title>(.*)</title>", dom)[1]))
    assert found["labels"] >= min(buses, 100)
    assert (found["overlaps"], found["wide"]) == ([], False)
