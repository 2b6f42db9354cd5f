"""The map to explore: its controls, its data and its script. It stays hidden where scripts do not run."""

from __future__ import annotations

from base64 import b64encode
from hashlib import sha256
from importlib.resources import files

from tnep._arrays import Floats
from tnep.report.explorer_data import explorer_json
from tnep.report.listings import Listing
from tnep.report.views import View

# In the order in which they use each other.
_SCRIPTS = ("grid.js", "painter.js", "details.js", "controls.js")


def asset(name: str) -> str:
    return (files("tnep.report") / "assets" / name).read_text(encoding="utf-8")


def script() -> str:
    return '"use strict";\n' + "\n".join(map(asset, _SCRIPTS))


def script_source() -> str:
    """For the page's security policy, which lets this script run and no other."""
    return f"'sha256-{b64encode(sha256(script().encode()).digest()).decode()}'"


def explorer(views: list[View], positions: Floats, additions: Listing) -> str:
    data = explorer_json(views, positions, additions)
    return f'{asset("explorer.html")}<script type="application/json" id="map-data">{data}</script>'
