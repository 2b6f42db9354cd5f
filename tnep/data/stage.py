"""The stages of a plan, and what money counts for in each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from tnep._arrays import Floats
from tnep.data.columns import MAX_MAGNITUDE
from tnep.data.hours import Hours
from tnep.data.scenario import MAX_LOAD_SCALE, Future, checked_futures, is_within
from tnep.errors import Fault


@dataclass(frozen=True, kw_only=True)
class Stage(Future):
    """A period at whose start circuits can be built. It replaces values as a ``Scenario`` does.

    Its money counts by ``discount_factor``, or by its ``year`` and the study's discount rate. It lasts
    ``years``: unless given, up to the next stage's year, or else as long as the stage before, or 1.
    ``gen_scale`` multiplies all generation, ``budget`` limits what it builds, and ``hours`` stand in
    for the case's.
    """

    discount_factor: float | None = None
    year: float | None = None
    years: float | None = None
    gen_scale: float = 1.0
    budget: float | None = None
    hours: Hours | None = None
    word = "stage"

    def _own_problems(self) -> list[str]:
        limits = {"discount_factor": 1e6, "year": 1e4, "years": 1e4, "budget": MAX_MAGNITUDE}
        problems = self._outside("gen_scale", MAX_LOAD_SCALE)
        for option, most in limits.items():
            problems += [] if getattr(self, option) is None else self._outside(option, most)
        if not (self.hours is None or isinstance(self.hours, Hours)):
            problems.append(f"hours must be a tnep.Hours, not {type(self.hours).__name__}")
        return problems


def checked_stages(stages: Any, faults: list[Fault]) -> tuple[Stage, ...]:
    """They must be in order of time, and all be discounted the same way."""
    given = checked_futures(Stage, stages, faults)
    for column in ("discount_factor", "year"):
        lacking = [stage.name for stage in given if getattr(stage, column) is None]
        if 0 < len(lacking) < len(given):
            faults.append(Fault(f"stage '{lacking[0]}' has no {column}, but other stages have one"))
    times = stage_times(given)
    for (one, other), (start, end) in zip(pairwise(given), pairwise(times or ()), strict=False):
        if end <= start:
            faults.append(
                Fault(
                    f"the stages are out of order: '{other.name}' ({end:g}) follows '{one.name}' ({start:g})"
                )
            )
        elif one.year is not None and one.years is not None and start + one.years > end:
            faults.append(
                Fault(f"stage '{one.name}' lasts {one.years:g} years, past the start of '{other.name}'")
            )
    for one, other in pairwise(given if times is None else ()):
        if (other.discount_factor or 0) > (one.discount_factor or np.inf):
            faults.append(
                Fault(f"the stages are out of order: '{other.name}' is discounted less than '{one.name}'")
            )
    return given


def stage_times(stages: Sequence[Stage]) -> list[float] | None:
    """Their years, or else their names if all are numbers."""
    if all(stage.year is not None for stage in stages):
        return [stage.year or 0.0 for stage in stages]
    times = [as_time(stage.name) for stage in stages]
    return None if np.isnan(times).any() else times


def as_time(name: str) -> float:
    try:
        return float(name) if is_within(float(name), 0, 1e4) else np.nan
    except ValueError:
        return np.nan


def discounting(stages: Sequence[Stage], rate: float | None) -> tuple[Floats, Floats]:
    """The factor on what each stage builds, and the weight of a year of it."""
    starts = np.array([stage.year or 0.0 for stage in stages])
    gaps = np.diff(starts) if stages[0].year is not None else np.ones(len(stages) - 1)
    years: list[float] = []
    for place, stage in enumerate(stages):
        is_last_year = place == len(gaps) > 0 and stage.year is not None
        years.append(
            stage.years if stage.years is not None else years[-1] if is_last_year else np.r_[gaps, 1][place]
        )
    if stages[0].discount_factor is not None or not rate:
        factors = np.array([1.0 if each.discount_factor is None else each.discount_factor for each in stages])
        return factors, factors * years
    factors = (1 + rate) ** (starts[0] - starts)
    return factors, factors * (1 - (1 + rate) ** -np.array(years)) * (1 + rate) / rate
