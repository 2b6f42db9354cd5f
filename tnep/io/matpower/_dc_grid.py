"""The point-to-point links among PowerModelsACDC's DC buses, cables and converters."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tnep._arrays import Floats
from tnep.io._files import some
from tnep.io._notes import note
from tnep.io.matpower._left_out import offered_rows
from tnep.io.matpower._matrices import CaseTable, named_table

_BUSES = ("busdc", "dcbus", "busdc_ne")
_CABLES = ("branchdc", "dcbranch", "branchdc_ne")
_CONVERTERS = ("convdc", "dcconv", "convdc_ne")
_NEEDED = (
    dict.fromkeys(_BUSES, ("busdc_i",))
    | dict.fromkeys(_CABLES, ("fbusdc", "tbusdc", "rateA"))
    | dict.fromkeys(_CONVERTERS, ("busdc_i", "busac_i", "Pacmax", "Pacmin"))
)
_LOSSES = ("LossA", "LossB", "LossCrec", "LossCinv", "r")
# What is read, and then set points, voltages and reactive power.
_KNOWN = f"""busdc_i busac_i fbusdc tbusdc rateA Pacmax Pacmin Pdc status cost {" ".join(_LOSSES)}
    grid Vdc basekVdc Vdcmax Vdcmin Cdc l c rateB rateC type_dc type_ac P_g Q_g islcc Vtar rtf xtf transformer
    tm bf filter rc xc reactor basekVac Vmmax Vmmin Imax droop Pdcset Vdcset dVdcset Qacmax Qacmin"""


class DcLink(NamedTuple):
    """``new_rows`` are the field and row of each part that has yet to be built."""

    from_bus: float
    to_bus: float
    forward_mw: float
    backward_mw: float
    cost: float
    new_rows: list[tuple[str, int]]


class _Part(NamedTuple):
    """A cable, which has two DC buses, or a converter, which has one."""

    field: str
    row: int
    dc_buses: tuple[float, ...]
    values: dict[str, float]

    @property
    def is_new(self) -> bool:
        return self.field.endswith("_ne")


class DcGrid:
    """The existing ``links`` and the ``candidates``. Any other part of the DC grid is named in a note."""

    def __init__(
        self, fields: Mapping[str, Any], column_names: Mapping[str, Sequence[str]], source: str, buses: Floats
    ) -> None:
        self.links: list[DcLink] = []
        self.candidates: list[DcLink] = []
        tables = {}
        for name, needed in _NEEDED.items():
            cost = ("cost",) if name in ("branchdc_ne", "convdc_ne") else ()
            if table := named_table(fields, name, column_names.get(name), needed + cost, source):
                tables[name] = table
        self.fields_read = set(tables)
        if not tables:
            return
        self._ac_buses = set(buses.tolist())
        self._loaded = {
            bus for k in _BUSES if k in tables for bus in tables[k]["busdc_i"][tables[k]["Pdc"] != 0].tolist()
        }
        parts = [part for name, table in tables.items() if name not in _BUSES for part in _parts(name, table)]
        self._find_links(parts)
        if self._loaded:
            note(
                f"the model leaves out the load Pdc of DC bus {some(f'{k:g}' for k in sorted(self._loaded))}"
            )
        for name, table in tables.items():
            if columns := table.holding(_KNOWN.split()):
                note(f"the model leaves out column {some(columns, 12)} of mpc.{name}")

    def _find_links(self, parts: list[_Part]) -> None:
        used: list[_Part] = []
        for grid in _connected([part for part in parts if not part.is_new]):
            if link := self._link(grid):
                self.links.append(link)
                used += grid
        for grid in _connected(parts):
            is_one_choice = sum(len(part.dc_buses) == 2 for part in grid) <= 1
            if is_one_choice and any(part.is_new for part in grid) and (link := self._link(grid)):
                self.candidates.append(link)
                used += grid
        if any(part.values.get(loss) for part in used for loss in _LOSSES):
            note("the losses of DC cables and converters are ignored")
        if any(link.forward_mw != link.backward_mw for link in self.candidates):
            note("a DC candidate whose limit depends on the direction has the lower one both ways")
        taken = {(part.field, part.row) for part in used}
        left: dict[str, list[int]] = defaultdict(list)
        for part in parts:
            if (part.field, part.row) not in taken:
                left[part.field].append(part.row + 1)
        if left:
            places = ", ".join(f"mpc.{name} row {some(rows)}" for name, rows in left.items())
            note(f"the model leaves out the DC grid that is a mesh or no point-to-point link: {places}")

    def _link(self, grid: list[_Part]) -> DcLink | None:
        """Two converters, back to back or at the two ends of cables that run side by side."""
        converters = [part for part in grid if len(part.dc_buses) == 1]
        cables = [part for part in grid if len(part.dc_buses) == 2]
        dc_buses = {bus for part in converters for bus in part.dc_buses}
        if len(converters) != 2 or dc_buses & self._loaded:
            return None
        if not all(set(part.dc_buses) == dc_buses and part.values["rateA"] > 0 for part in cables):
            return None
        one, other = (part.values for part in converters)
        if len({one["busac_i"], other["busac_i"]} & self._ac_buses) != 2:
            return None
        rating = sum(part.values["rateA"] for part in cables) if cables else np.inf
        # A converter's power is positive from the AC bus into the DC grid.
        forward = float(np.min([rating, one["Pacmax"], -other["Pacmin"]]).clip(0))
        backward = float(np.min([rating, other["Pacmax"], -one["Pacmin"]]).clip(0))
        new = [part for part in grid if part.is_new]
        cost = sum(part.values["cost"] for part in new)
        rows = [(part.field, part.row) for part in new]
        return DcLink(one["busac_i"], other["busac_i"], forward, backward, cost, rows)


def _parts(name: str, table: CaseTable) -> list[_Part]:
    table.keep(offered_rows(name, table) if name.endswith("_ne") else table["status"] > 0)
    ends = ("fbusdc", "tbusdc") if name in _CABLES else ("busdc_i",)
    parts = []
    for row in table.rows.tolist():
        values = dict(zip(table.columns, table.matrix[row].tolist(), strict=True))
        parts.append(_Part(name, row, tuple(values[end] for end in ends), values))
    return parts


def _connected(parts: list[_Part]) -> list[list[_Part]]:
    """The parts of each separate DC grid."""
    neighbours: dict[float, list[float]] = defaultdict(list)
    for part in parts:
        neighbours[part.dc_buses[0]].append(part.dc_buses[-1])
        neighbours[part.dc_buses[-1]].append(part.dc_buses[0])
    roots: dict[float, float] = {}
    for root in neighbours:
        waiting = [root]
        while waiting:
            if (bus := waiting.pop()) not in roots:
                roots[bus] = root
                waiting += neighbours[bus]
    grids: dict[float, list[_Part]] = defaultdict(list)
    for part in parts:
        grids[roots[part.dc_buses[0]]].append(part)
    return list(grids.values())
