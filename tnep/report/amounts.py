"""Numbers rounded for reading."""

from __future__ import annotations

import math


def megawatts(value: float) -> str:
    """Two decimals, but a real amount never shows as zero."""
    if not math.isfinite(value):
        return "unknown" if math.isnan(value) else "unlimited"
    return f"{value:.1g}" if 1e-4 <= abs(value) < 0.005 else f"{round(value, 2) + 0.0:,.2f}"


def shedding(value: float) -> str:
    if not math.isfinite(value):
        return "unknown" if math.isnan(value) else "infeasible"
    return f"{value:.1g} MW" if 0 < value < 0.005 else f"{megawatts(value)} MW"


def money(value: float) -> str:
    """Costs are in the case's own unit, which may be dollars or billions."""
    if abs(value) >= 1e6:
        return whole(value)
    return f"{value:.4g}" if not abs(value) >= 1 else f"{value:,.3f}".rstrip("0").rstrip(".")


def whole(value: float) -> str:
    """Energy, hours and large sums: decimals only where they are a real part of it."""
    if math.isnan(value):
        return "unknown"
    value = round(value, 2) + 0.0
    return (
        f"{value:,.0f}" if abs(value) >= 100 or value == 0 else f"{value + 0.0:,.2f}".rstrip("0").rstrip(".")
    )


def percent(fraction: float) -> str:
    return "under 0.1 %" if 0 < fraction < 0.0005 else f"{100 * fraction:.1f} %"


def counted(count: int, one: str, several: str = "") -> str:
    return f"{count:,} {one if count == 1 else several or one + 's'}"


def brief(value: float) -> str:
    """Four digits at most, for a chart."""
    for size, suffix in ((1e9, " bn"), (1e6, " M")):
        if abs(value) >= size:
            return f"{float(f'{value / size:.4g}'):,g}{suffix}"
    return f"{float(f'{value + 0.0:.4g}'):,g}"
