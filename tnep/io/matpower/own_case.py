"""A copy of the user's own MATPOWER case, with the circuits of a plan in it."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tnep._arrays import Floats
from tnep._atomic import replacing
from tnep.data.network import Network
from tnep.io._files import some
from tnep.io._notes import note, summarised
from tnep.io._way_back import Construction, Twin
from tnep.io.matpower._matrices import COLUMNS, as_matrix
from tnep.io.matpower.matfile import edited_mat, save_mat
from tnep.io.matpower.mfile import edited_m, save_m
from tnep.io.matpower.reader import Case, Reading, zero_reactance
from tnep.io.matpower.writer import SMALL_REACTANCE, branch_rows, dcline_rows

_AT = {name: place for place, name in enumerate(COLUMNS["branch"])}
_NO_ANGLE_LIMITS = (-360.0, 360.0)
_FIRST_FORMAT = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")


def write_own_case(case: Case, reading: Reading, network: Network, plan: Any, path: Path) -> None:
    """``network`` is that of ``reading``, perhaps with more candidates."""
    with summarised(path):
        work = Construction(network, reading.network, plan, "MATPOWER")
        work.note_stages("MATPOWER")
        changes = _Changes(case, reading, work).fields if work.rows else {}
        as_mat, content = path.suffix.lower() == ".mat", None
        if not _is_first_format(case):
            if not as_mat:
                content = edited_m(case, changes, path)
            elif case.script is None:
                content = edited_mat(case, changes)
        if content is not None:
            with replacing(path) as scratch:
                scratch.write_bytes(content)
            return
        fields = _writable(_in_second_format(case, reading) | changes, as_mat)
        if as_mat:
            save_mat(fields, case.column_names, path)
        else:
            save_m(fields, case.column_names, path, "Written by tnep.")


class _Changes:
    """The ``fields`` that a plan changes."""

    def __init__(self, case: Case, reading: Reading, work: Construction) -> None:
        self._case, self._reading, self._work = case, reading, work
        self.fields: dict[str, Any] = {}
        network, numbers = work.network, reading.tables["bus"]["bus_i"]
        self._lossless = branch_rows(network, numbers[network.from_index], numbers[network.to_index])
        self._branch = _branch_matrix(reading)
        self._add_branches([row for row in work.rows if not network.is_dc[row]])
        self._add_dclines([row for row in work.rows if network.is_dc[row]])
        self._use_up_candidates()

    def _add_branches(self, rows: list[int]) -> None:
        work, table = self._work, self._reading.tables["branch"]
        if not rows and not work.replaced:
            return
        twins = {row: work.twin(row) for row in rows if not work.unchanged[row]}
        work.note_placeholders(twins)
        new = np.zeros((len(rows), self._branch.shape[1]))
        sources = []
        for place, row in enumerate(rows):
            new[place, : len(_AT)] = self._beside(row, twins[row]) if row in twins else self._own(row)
            like = twin.row if (twin := twins.get(row)) else row
            sources.append(int(table.rows[like]) if like < len(table) else None)
        shorted = [row for row in twins if work.network.reactance_pu[row] == 0]
        if shorted and not zero_reactance(self._case.fields):
            work.note_rows(shorted, f"{{}} has a reactance of {SMALL_REACTANCE:g} in place of 0")
        counts = work.added[rows]
        branch = np.vstack([self._branch, new.repeat(counts, axis=0)])
        branch[table.rows[work.replaced], _AT["status"]] = 0
        self.fields["branch"] = branch
        circuits = np.arange(len(rows)).repeat(counts).tolist()
        names = [self._name(rows[place]) for place in circuits]
        self._extend_companions("branch", table.rows_in_file, [sources[place] for place in circuits], names)

    def _own(self, row: int) -> Floats:
        """A circuit that the case describes, in ``branch`` or in ``ne_branch``."""
        branch, candidates = self._reading.tables["branch"], self._reading.tables["ne_branch"]
        if row < len(branch):
            return self._branch[branch.rows[row], : len(_AT)]
        values = candidates.matrix[candidates.rows[row - len(branch)]]
        given = dict(zip(("angmin", "angmax"), _NO_ANGLE_LIMITS, strict=True))
        given |= dict(zip(candidates.columns, values, strict=True)) | {"status": 1}
        return np.array([given.get(name, 0.0) for name in _AT])

    def _beside(self, row: int, twin: Twin | None) -> Floats:
        """A circuit that the case does not describe. A twin lends its tap, charging and R/X ratio."""
        planned = self._lossless[row].copy()
        if twin is None:
            return planned
        if twin.is_turned:
            planned[[_AT["angle"], _AT["angmin"], _AT["angmax"]]] = -planned[
                [_AT["angle"], _AT["angmax"], _AT["angmin"]]
            ]
        circuit = self._own(twin.row).copy()
        circuit[[_AT["r"], _AT["x"]]] *= twin.scale
        if circuit[_AT["rateA"]] != planned[_AT["rateA"]]:
            share = planned[_AT["rateA"]] / circuit[_AT["rateA"]] if circuit[_AT["rateA"]] else 0
            circuit[[_AT["rateB"], _AT["rateC"]]] *= share
        for name in ("rateA", "angle", "angmin", "angmax"):
            circuit[_AT[name]] = planned[_AT[name]] + 0.0
        return circuit

    def _add_dclines(self, rows: list[int]) -> None:
        if not rows:
            return
        work, bus, old = self._work, self._reading.tables["bus"], self._reading.tables["dcline"].matrix
        work.note_rows(
            rows, "{} is in mpc.dcline (see toggle_dcline), with placeholders of 0 for set point and losses"
        )
        network, circuits = work.network, np.repeat(rows, work.added[rows])
        ends = network.from_index[circuits], network.to_index[circuits]
        capacity = network.capacity_mw[circuits]
        new = dcline_rows(bus["bus_i"][ends[0]], bus["bus_i"][ends[1]], -capacity, capacity)
        for name, end in zip(("Vf", "Vt"), ends, strict=True):
            new[:, COLUMNS["dcline"].index(name)] = np.where(bus["Vm"][end] > 0, bus["Vm"][end], 1)
        width = max(old.shape[1], new.shape[1])
        self.fields["dcline"] = np.vstack([_widened(old, width), _widened(new, width)])
        self._extend_companions("dcline", len(old), [None] * len(new), [self._name(k) for k in circuits])
        costs = self._case.fields.get("dclinecost")
        if isinstance(costs, np.ndarray) and costs.ndim == 2 and len(costs) == len(old) > 0:
            free = _widened(np.tile([2.0, 0, 0, 1], (len(new), 1)), costs.shape[1])
            self.fields["dclinecost"] = np.vstack([_widened(costs, free.shape[1]), free])

    def _use_up_candidates(self) -> None:
        branch, candidates = self._reading.tables["branch"], self._reading.tables["ne_branch"]
        gone: dict[str, list[int]] = defaultdict(list)
        for row in self._work.used_up:
            place = row - len(branch)
            if place >= len(candidates):
                for name, part in self._reading.dc_candidates[place - len(candidates)].new_rows:
                    gone[name].append(part)
            elif place >= 0:
                gone["ne_branch"].append(int(candidates.rows[place]))
        for name, rows in gone.items():
            matrix = as_matrix(self._case.fields[name])
            columns = candidates.columns if name == "ne_branch" else list(self._case.column_names[name])
            kept = np.delete(np.arange(len(matrix)), rows)
            if "status" in columns and len(kept):
                status = matrix[:, columns.index("status")]
                if status.any() and not status[kept].any():
                    note(
                        f"mpc.{name} row {some(kept + 1)} is removed: alone, status 0 would mean a candidate"
                    )
                    kept = kept[:0]
            self.fields[name] = matrix[kept]
            for other, value in self._companions(name, len(matrix)).items():
                self.fields[other] = [value[row] for row in kept] if isinstance(value, list) else value[kept]

    def _name(self, row: int) -> str:
        network = self._work.network
        return network.corridor_name[row] or f"new {network.from_bus[row]}-{network.to_bus[row]}"

    def _companions(self, table: str, rows: int) -> dict[str, Any]:
        """Fields such as ``branch_name`` that have a row for each row of a table."""
        return {
            name: value
            for name, value in self._case.fields.items()
            if name.startswith(f"{table}_")
            and (isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim == 2))
            and len(value) == rows > 0
        }

    def _extend_companions(self, table: str, rows: int, sources: list[int | None], names: list[str]) -> None:
        companions = self._companions(table, rows)
        for name in self._case.fields:
            if name.startswith(f"{table}_") and name not in companions:
                note(f"mpc.{name} has no rows for the new circuits")
        for name, value in companions.items():
            if name == f"{table}_name" and isinstance(value, list):
                self.fields[name] = [*value, *names]
                continue
            blank = "" if isinstance(value, list) else np.zeros(value.shape[1])
            more = [blank if source is None else value[source] for source in sources]
            self.fields[name] = [*value, *more] if isinstance(value, list) else np.vstack([value, *more])
            if None in sources:
                note(f"mpc.{name} has empty placeholders for new circuits")


def _widened(matrix: Floats, width: int) -> Floats:
    return np.pad(matrix, ((0, 0), (0, max(width - matrix.shape[1], 0))))


def _branch_matrix(reading: Reading) -> Floats:
    """``branch`` with columns for angle limits, which the first format lacks."""
    table = reading.tables["branch"]
    if not table.rows_in_file:
        return np.zeros((0, len(_AT)))
    if "angmin" in table.columns:
        return table.matrix
    return np.insert(table.matrix, [_AT["angmin"]] * 2, _NO_ANGLE_LIMITS, axis=1)


def _is_first_format(case: Case) -> bool:
    return isinstance(version := case.fields.get("version"), str) and version == "1"


def _in_second_format(case: Case, reading: Reading) -> dict[str, Any]:
    fields = {name: value for name, value in case.fields.items() if name != "column_names"}
    fields |= {name: table.matrix for name, table in reading.tables.items() if name in fields}
    if not _is_first_format(case):
        return {"version": "2"} | fields
    if case.script is not None and case.struct is None:  # its other variables are its own business
        fields = {k: v for k, v in fields.items() if k in (*_FIRST_FORMAT, *reading.tables)}
    # The second format has eleven columns about reactive power and ramps before a generator's results.
    gen = (
        np.insert(fields["gen"], [10] * 11, 0.0, axis=1) if 0 < fields["gen"].shape[1] < 21 else fields["gen"]
    )
    return fields | {"version": "2", "gen": gen, "branch": _branch_matrix(reading)}


def _writable(fields: Mapping[str, Any], as_mat: bool, within: str = "mpc") -> dict[str, Any]:
    """The fields whose values are known and fit the format. The others are named."""
    kept = {}
    for name, value in fields.items():
        is_name = isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w{0,62}", name, re.ASCII)
        if is_name and isinstance(value, Mapping):
            kept[name] = _writable(value, as_mat, f"{within}.{name}")
        elif is_name and _fits(value, as_mat):
            kept[name] = value
        else:
            note(f"{within}.{name} could not be copied, which needs a file of the case's own kind")
    return kept


def _fits(value: Any, as_mat: bool) -> bool:
    if isinstance(value, list):
        return all(isinstance(cell, str) or (as_mat and _fits(cell, as_mat)) for cell in value)
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "biuf" and (as_mat or value.ndim <= 2)
    return isinstance(value, str | int | float | np.integer | np.floating)
