"""How things look on a map. The hues are Okabe and Ito's, and no meaning rests on hue alone."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

INK = "#1c2530"
SLATE = "#55606b"
BLUE = "#0072b2"
AMBER = "#e69f00"
DARK_RED = "#9b1b00"
PURPLE = "#a3327f"
GREY = "#8d97a1"
SKY = "#56b4e9"
GREEN = "#009e73"
VERMILION = "#d55e00"
# From cheap to dear, ever darker.
PRICE_COLOURS = ("#f0e442", "#a8ddb5", "#4eb3d3", "#2b6cb0", "#3f1a78")


@dataclass(frozen=True)
class LineStyle:
    meaning: str
    colour: str
    width: float
    dashed: bool = False
    least_width: float = 0.0
    """The lines that matter must stand out however thin the others get."""


@dataclass(frozen=True)
class MarkStyle:
    meaning: str
    shape: Literal["circle", "square", "triangle"]
    fill: str
    edge: str
    size: float
    least_radius: float = 0.0


EXISTING = LineStyle("Existing circuit", GREY, 1.0)
NEW = LineStyle("New circuit", BLUE, 2.0, least_width=2.8)
EARLIER = LineStyle("Built in an earlier stage", SKY, 1.4, least_width=1.8)
EARLIER_DC = LineStyle("DC, built in an earlier stage", SKY, 1.4, dashed=True, least_width=1.8)
LINK = LineStyle("DC link", GREEN, 1.0, dashed=True)
DC = LineStyle("DC circuit", GREEN, 1.2, dashed=True)
NEW_DC = LineStyle("New DC circuit", BLUE, 2.0, dashed=True, least_width=2.8)
REPLACED = LineStyle("Replaced circuit", GREY, 0.8, dashed=True)
LOST = LineStyle("Circuit out of service", INK, 1.5, dashed=True, least_width=1.8)

HEAVY_FROM = 0.7
LIGHT = LineStyle("Loaded under 70 %", GREY, 0.8)
HEAVY = LineStyle("70 % or more", AMBER, 1.5)
FULL = LineStyle("At a limit that sheds load", DARK_RED, 2.2, least_width=2.8)

OFTEN_FROM = 0.1
NEVER = LineStyle("Never at its limit", GREY, 0.8)
SELDOM = LineStyle("At its limit in under 10 % of hours", AMBER, 1.5, least_width=1.5)
OFTEN = LineStyle("At its limit in 10 % of hours or more", DARK_RED, 2.2, least_width=2.8)

BUS = MarkStyle("Bus", "circle", "#ffffff", INK, 1.0)
GENERATOR = MarkStyle("Bus with generation", "square", INK, INK, 0.9)
SHEDDING = MarkStyle("Bus that sheds load", "triangle", PURPLE, "#ffffff", 1.7, least_radius=4.5)


def price_mark(meaning: str, step: int) -> MarkStyle:
    return MarkStyle(meaning, "circle", PRICE_COLOURS[step], INK, 1.1 + 0.1 * step, least_radius=2.4)
