"""Placing text on a map so that it hides no other text, no bus, and as few lines as can be."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tnep._arrays import Floats

LINE_HEIGHT = 1.2
_LONGEST = 28
_COMPASS = np.array([(1, -1), (1, 1), (-1, -1), (-1, 1), (1, 0), (-1, 0), (0, -1), (0, 1)], float)


@dataclass(frozen=True)
class Label:
    """Lines of text, the first in bold. ``y`` is their middle, and ``x`` the side that ``align`` names."""

    lines: tuple[str, ...]
    x: float
    y: float
    size: float
    colour: str
    align: Literal["left", "center", "right"] = "center"


def shortened(name: object, longest: int = _LONGEST) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    return text if len(text) <= longest else text[: longest - 1] + "…"


class LabelPlacer:
    """First come, first placed. A label that finds no free spot is left out."""

    def __init__(self, width: float, height: float, buses: Floats, radius: Floats, segments: Floats) -> None:
        self.labels: list[Label] = []
        self._canvas = np.array([width, height])
        self._centres, self._halves = buses, np.repeat(radius[:, None], 2, axis=1)
        along = np.linspace(0, 1, 60)[:, None, None]
        self._ink = (segments[:, 0] * (1 - along) + segments[:, 1] * along).reshape(-1, 2)
        self._ink_length = np.tile(np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1) / 60, 60)

    def beside_point(self, lines: tuple[str, ...], at: Floats, gap: float, size: float, colour: str) -> bool:
        half = _half_extent(lines, size)
        diagonal = np.abs(_COMPASS).sum(axis=1, keepdims=True) == 2
        near = at + _COMPASS * (half + np.where(diagonal, 0.7, 1) * gap + 2)
        if not self._place(lines, np.vstack([near, near + 4 * _COMPASS]), half, size, colour):
            return False
        # Widths are overestimated, so text to one side is set against its point.
        label = self.labels[-1]
        if side := np.sign(round(label.x - at[0])):
            edge = float(label.x - side * (half[0] - 1))
            self.labels[-1] = replace(label, x=edge, align="left" if side > 0 else "right")
        return True

    def beside_line(self, text: str, ends: Floats, gap: float, size: float, colour: str) -> None:
        half = _half_extent((text,), size)
        span = ends[1] - ends[0]
        normal = np.array([-span[1], span[0]]) / max(float(np.hypot(*span)), 1e-9)
        offset = normal * (gap + np.abs(normal) @ half)
        spots = [ends[0] + t * span + side * offset for t in (0.5, 0.4, 0.6, 0.3, 0.7) for side in (1, -1)]
        # Beside a very short line, the buses at its ends are in the way.
        spots += [
            ends.mean(axis=0) + way * (half + gap + 3) for way in _COMPASS if np.hypot(*span) < 3 * size
        ]
        self._place((text,), np.array(spots), half, size, colour)

    def _place(self, lines: tuple[str, ...], spots: Floats, half: Floats, size: float, colour: str) -> bool:
        inside = ((spots >= half) & (spots <= self._canvas - half)).all(axis=1)
        hides = (np.abs(spots[:, None] - self._centres) - half - self._halves).max(axis=2).min(axis=1) < 0
        free = np.flatnonzero(inside & ~hides)
        if not len(free):
            return False
        close = ((self._ink > spots.min(axis=0) - half) & (self._ink < spots.max(axis=0) + half)).all(axis=1)
        crossed = (np.abs(spots[free, None] - self._ink[close]) < half).all(axis=2) @ self._ink_length[close]
        spot = spots[free[np.argmin(crossed + 0.3 * free)]]
        self._centres, self._halves = np.vstack([self._centres, spot]), np.vstack([self._halves, half])
        self.labels.append(Label(lines, float(spot[0]), float(spot[1]), size, colour))
        return True


def text_width(text: str, size: float) -> float:
    """No font is at hand, so widths are those of a wide one."""
    return size * sum(map(_letter_width, text))


def _half_extent(lines: tuple[str, ...], size: float) -> Floats:
    width = max(text_width(line, 1) * (1.0 if n else 1.1) for n, line in enumerate(lines))
    return np.array([width * size / 2 + 1, len(lines) * size * LINE_HEIGHT / 2])


def _letter_width(letter: str) -> float:
    if letter in "MWmw%@…" or unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    return 0.35 if letter in " .,:;ijl'|" else 0.76 if letter.isupper() or letter in "+=<>#&" else 0.64
