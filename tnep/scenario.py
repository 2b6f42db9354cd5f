"""Pickles of earlier releases look for their scenarios here."""

from typing import Any

from tnep.data.scenario import Scenario


def _restored(name: str, options: dict[str, Any]) -> Scenario:
    return Scenario(name, **options)
