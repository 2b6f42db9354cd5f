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


@dataclass(frozen=True)
class LineStyle:
    meaning: str
    colour: str
    width: float
    dashed: bool = False


@dataclass(frozen=True)
class MarkStyle:
    meaning: str
    shape: Literal["circle", "square", "triangle"]
    fill: str
    edge: str
    size: float


EXISTING = LineStyle("Existing circuit", GREY, 1.0)
NEW = LineStyle("New circuit", BLUE, 2.0)
LINK = LineStyle("DC link", "#009e73", 1.0, dashed=True)
DC = LineStyle("DC circuit", "#009e73", 1.2, dashed=True)
NEW_DC = LineStyle("New DC circuit", BLUE, 2.0, dashed=True)
REPLACED = LineStyle("Replaced circuit", GREY, 0.8, dashed=True)
LOST = LineStyle("Circuit out of service", INK, 1.5, dashed=True)

HEAVY_FROM, FULL_FROM = 0.7, 0.9995
LIGHT = LineStyle("Loaded under 70 %", GREY, 0.8)
HEAVY = LineStyle("70 % or more", AMBER, 1.5)
FULL = LineStyle("At its limit", DARK_RED, 2.2)

BUS = MarkStyle("Bus", "circle", "#ffffff", INK, 1.0)
GENERATOR = MarkStyle("Bus with generation", "square", INK, INK, 0.9)
SHEDDING = MarkStyle("Bus that sheds load", "triangle", PURPLE, "#ffffff", 1.7)
