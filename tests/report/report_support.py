"""Small results with known answers, and a reader of the report's HTML."""

import json
import re
from dataclasses import replace
from functools import cache
from html.parser import HTMLParser

import numpy as np
from windy import WINDY

import tnep
from tnep.planning.result import Alternative

GARVER = tnep.read("garver6")
ODD_NAMES = ["</script><script>alert(1)", '"><img src=x>', "a&amp;b<!--", "Río-Claro 2", "$x$", "</svg>"]
STAGES = (tnep.Stage("early", year=2030, load_scale=0.5), tnep.Stage("<b>late", year=2035))


@cache
def windy_plan(stages=None):
    options = {"objective": "total-cost", "annuity": 0.1, "method": "constructive", "workers": 1}
    return tnep.plan(WINDY, stages=stages, discount_rate=stages and 0.05, **options)


@cache
def garver_plan(stages=None):
    options = {"method": "constructive", "fixed_dispatch": True, "workers": 1}
    return tnep.plan(GARVER, stages=stages, discount_rate=stages and 0.05, **options)


def staged_garver():
    """Two circuits of 2-6 come early; the rest of the known plan comes late."""
    added = np.zeros((2, GARVER.n_corridors), np.int64)
    added[0, 8], added[1, [8, 10, 13]] = 2, (2, 1, 2)
    return tnep.shed(GARVER, added, stages=STAGES, fixed_dispatch=True, workers=1)


def with_reasons(result, **columns):
    """Each column has a value for each addition. Reasons that are not given are unknown."""
    unknown = dict.fromkeys(("shed_without_mw", "state_without", "benefit", "benefit_ratio"))
    additions = (
        replace(each, **unknown | {name: values[n] for name, values in columns.items()})
        for n, each in enumerate(result.additions)
    )
    return replace(result, additions=tuple(additions))


def with_alternatives(result, *plans):
    costs = [float((added @ result.network.cost).sum()) for added in plans]
    others = (
        Alternative(cost=cost, objective=cost, added=added, additions=())
        for cost, added in zip(costs, plans, strict=True)
    )
    return replace(result, alternatives=tuple(others))


def named(network, names):
    names = np.array(names, object)
    return network.replace(bus=names, from_bus=names[network.from_index], to_bus=names[network.to_index])


def with_some_circuits(network):
    return tnep.shed(network, (np.arange(network.n_corridors) % 40 == 0).astype(int))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts, self.scripts = set(), set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        if data.strip():
            (self.scripts if self.lasttag == "script" else self.texts).append(data)

    def after(self, text):
        return self.texts[self.texts.index(text) + 1]

    def row(self, first, cells):
        start = self.texts.index(first)
        return self.texts[start + 1 : start + 1 + cells]

    @property
    def data(self):
        return json.loads(self.scripts[0])


def report(result, tmp_path):
    tnep.write_report(result, tmp_path / "report.html")
    return Page(tmp_path / "report.html")


def assert_all_numbers_are_real(file):
    assert not re.search(r"(\b|[MlHV])(nan|inf)(\b|[MlHVh])", file.read_text(encoding="utf-8"))
