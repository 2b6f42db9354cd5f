"""Made-up load, wind and sun for consecutive hours from 1 January, in the northern hemisphere.

Weather is a sum of waves whose periods have no common multiple. It uses no random generator, so a
built-in case is the same under every release of NumPy, and more hours only extend fewer.
"""

from __future__ import annotations

import numpy as np

from tnep._arrays import Floats

HOURS_A_YEAR = 8760
_PERIODS = np.geomspace(9.7, 613.0, 20)  # hours
_STRENGTHS = np.sqrt(np.minimum(_PERIODS, 100.0))
_SHARED = 0.75  # the weight of the weather that all zones have in common
_LATITUDE = np.deg2rad(40.0)


def zone_profiles(hours: int, zones: int, seed: int = 0) -> dict[str, Floats]:
    """``load_1``, ``wind_1``, ``sun_1`` and so on for each zone, all between 0 and 1."""
    hour = np.arange(hours, dtype=np.float64)
    angle = 2 * np.pi * hour[:, None] / _PERIODS
    waves = np.hstack([np.sin(angle), np.cos(angle)])
    profiles = {}
    for kind, (name, shape) in enumerate((("load", _load), ("wind", _wind), ("sun", _sun))):
        common, *own = (_weather(waves, 1000 * (seed % 997) + 100 * kind + k) for k in range(zones + 1))
        for zone in range(zones):
            weather = _SHARED * common + np.sqrt(1 - _SHARED**2) * own[zone]
            local = hour + (zone + 0.5) / zones - 0.5  # the zones span one time zone
            profiles[f"{name}_{zone + 1}"] = shape(local, weather).clip(0, 1).round(4)
    return profiles


def _weather(waves: Floats, number: int) -> Floats:
    """A smooth series of mean 0 and variance 1."""
    phase = 2 * np.pi * (np.sqrt(2 + np.arange(len(_PERIODS)) * np.pi) * (number + 1) ** 1.5 % 1)
    size = _STRENGTHS * np.sqrt(2 / (_STRENGTHS**2).sum())
    return waves @ np.r_[size * np.cos(phase), size * np.sin(phase)]


def _winter(hour: Floats) -> Floats:
    """1 in the middle of January, and -1 in July."""
    return np.cos(2 * np.pi * (hour - 14 * 24) / HOURS_A_YEAR)


def _load(hour: Floats, weather: Floats) -> Floats:
    def near(centre: float, period: float, sharpness: float) -> Floats:
        return np.exp(sharpness * (np.cos(2 * np.pi * (hour - centre) / period) - 1))

    day = 0.62 + 0.24 * near(11, 24, 2.0) + 0.28 * near(18.5, 24, 4.0)
    week = 1 - 0.11 * near(6 * 24, 7 * 24, 2.5)
    season = 0.88 + 0.06 * _winter(hour) + 0.05 * (2 * _winter(hour) ** 2 - 1)
    return day * week * season * (1 + 0.025 * weather)


def _wind(hour: Floats, weather: Floats) -> Floats:
    return 1 / (1 + np.exp(0.9 - 1.7 * weather - 0.5 * _winter(hour)))


def _sun(hour: Floats, weather: Floats) -> Floats:
    tilt = np.deg2rad(-23.4) * np.cos(2 * np.pi * (hour + 10 * 24) / HOURS_A_YEAR)
    turn = np.cos(2 * np.pi * (hour - 12) / 24)
    height = np.sin(_LATITUDE) * np.sin(tilt) + np.cos(_LATITUDE) * np.cos(tilt) * turn
    return height.clip(min=0) ** 0.8 * (0.3 + 0.65 / (1 + np.exp(-1 - 1.5 * weather)))
