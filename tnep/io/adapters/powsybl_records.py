"""The records of a PSS/E RAW or RAWX file, which can be added to while all else stays as it was.

Sections and fields have their RAWX names in both formats.
"""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import isfinite
from typing import Any

from tnep.errors import Fault, InputError
from tnep.io import limits
from tnep.io._files import refusal
from tnep.io.adapters.powsybl_files import Member
from tnep.io.adapters.powsybl_layout import TITLES, VERSIONS, layout, line_fields, sections

Values = Mapping[str, str | float]
_FIELD = re.compile(r"""\s*('.*?'(?=[\s,/]|$)|".*?"(?=[\s,/]|$)|[^\s,/'"][^\s,/]*|(?=,))\s*,?""")
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?")


@dataclass(eq=False)
class Record:
    """``rows`` are its lines in a RAW file, or its one row in a RAWX table, from 0."""

    section: str
    values: dict[str, str]
    file: str
    rows: list[int]

    def fault(self, message: str, field: str | None = None) -> InputError:
        return InputError(
            Fault(message, file=self.file, line=self.rows[0] + 1, column=field and field.upper())
        )

    def text(self, field: str, default: str = "") -> str:
        return self.values.get(field, "").strip() or default

    def number(self, field: str, default: float | None = None) -> float:
        text = self.text(field)
        if not text and default is not None:
            return default
        if not _NUMBER.fullmatch(text) or not isfinite(value := float(text.lower().replace("d", "e"))):
            raise self.fault(f"must be a number, not {text!r:.40}", field)
        return value

    def code(self, field: str, default: int, allowed: range) -> int:
        value = self.number(field, default)
        if value not in allowed:
            raise self.fault(f"must be from {allowed[0]} to {allowed[-1]}, not {value:g}", field)
        return int(value)

    def bus(self, field: str, default: int | None = None) -> int:
        """A bus number. A minus sign marks the metered end of a branch."""
        value = abs(self.number(field, default))
        if value != int(value) or value >= 2**31:
            raise self.fault(f"must be a bus number, not {value:g}", field)
        return int(value)


class Case:
    """The records by section. Edits show in ``to_bytes`` only."""

    def __init__(self, file: Member) -> None:
        self.name = file.name
        self.source, self.encoding = file.text()
        self.records: dict[str, list[Record]] = defaultdict(list)
        self.version, self.base_mva = 35, 100.0

    def identify(self, header: Record, version: float) -> None:
        self.version = int(header.number("rev", version))
        if self.version not in VERSIONS:
            found = f"is version {self.version}" if self.version else "states no version"
            raise refusal(self.name, f"{found} of PSS/E's format. Save it as version 32, 33 or 35")
        if header.number("ic", 0) != 0:
            raise header.fault("the file holds changes to another case, not a whole case", "ic")
        self.base_mva = header.number("sbase", 100.0)
        if self.base_mva <= 0:
            raise header.fault("must be above 0", "sbase")

    def change(self, record: Record, values: Values) -> None:
        raise NotImplementedError

    def copy(self, record: Record, values: Values) -> None:
        raise NotImplementedError

    def add(self, section: str, values: Values) -> None:
        """A new record, with 0 in the fields not given."""
        raise NotImplementedError

    def to_bytes(self) -> bytes:
        raise NotImplementedError


def parse_case(file: Member) -> Case:
    return _Rawx(file) if file.suffix == ".rawx" else _Raw(file)


def _written(value: str | float) -> str:
    return f"'{value}'" if isinstance(value, str) else f"{value:.15g}"


class _Raw(Case):
    def __init__(self, file: Member) -> None:
        super().__init__(file)
        self.lines: list[str] = _LINE.findall(self.source)
        self.inserted: dict[str, list[str]] = defaultdict(list)
        self.changed: dict[int, str] = {}
        self.ends: dict[str, int] = {}  # the line that closes each section
        first = next((row for row, line in enumerate(self.lines) if not line.startswith("@!")), None)
        if first is None:
            raise refusal(self.name, "is empty")
        header = dict(zip(("ic", "sbase", "rev"), self._fields(first), strict=False))
        self.identify(Record("caseid", header, self.name, [first]), 0)
        self.newline = self.lines[first][len(self.lines[first].rstrip("\r\n")) :]
        # Two lines of title follow the header.
        rows = range(first + 3, len(self.lines))
        self.rows = [
            row for row in rows if (line := self.lines[row].strip(" \t\r\n\x1a")) and line[:2] != "@!"
        ]
        self.next = 0
        self._read_sections()

    def _spans(self, row: int) -> list[tuple[int, int]]:
        line, spans, at = self.lines[row].rstrip(), [], 0
        while found := _FIELD.match(line, at):
            spans.append(found.span(1))
            at = found.end()
        if line[at:].lstrip()[:1] not in ("", "/"):
            raise InputError(Fault("a quotation mark is not closed", file=self.name, line=row + 1))
        return spans

    def _fields(self, row: int) -> list[str]:
        fields = (self.lines[row][start:end] for start, end in self._spans(row))
        return [field[1:-1] if field[:1] in ("'", '"') else field for field in fields]

    def _peek(self, section: str) -> list[str]:
        if self.next == len(self.rows):
            raise refusal(
                self.name, f"ends within the {TITLES.get(section, section)} data: it may be cut short"
            )
        return self._fields(self.rows[self.next])

    def _is_at_end(self) -> bool:
        return (
            self.next < len(self.rows)
            and self.lines[self.rows[self.next]].strip().upper()[:2].strip(" /\x1a") == "Q"
        )

    def _read_sections(self) -> None:
        order = sections(self.version)
        if self.version == 35 and not (
            _NUMBER.fullmatch("".join(self._peek("bus")[:1])) and self._peek("bus")[0] != "0"
        ):
            list(self._section("general"))
        for section in order:
            # Many programs stop, without a Q, before the sections that they do not know.
            if self._is_at_end() or (self.next == len(self.rows) and "facts" in self.ends):
                return
            for record in self._section(section):
                self.records[section].append(record)
                if section == "sub":
                    self._read_substation(record)
        if self.next < len(self.rows) and not self._is_at_end():
            self.records["data after the last section"].append(
                Record("", {}, self.name, [self.rows[self.next]])
            )

    def _read_substation(self, substation: Record) -> None:
        for section in ("subnode", "subswd", "subterm"):
            for record in self._section(section):
                record.values["isub"] = substation.text("isub")
                self.records[section].append(record)

    def _section(self, section: str) -> Iterator[Record]:
        while not self._is_at_end():
            fields = self._peek(section)
            if fields[:1] == ["0"] and not any(map(_NUMBER.fullmatch, fields[1:2])):
                self.ends[section] = self.rows[self.next]
                self.next += 1
                return
            if fields:
                yield self._record(section, fields)
            else:
                self.next += 1

    def _record(self, section: str, first: list[str]) -> Record:
        record = Record(section, {}, self.name, [])
        has_three_windings = section == "transformer" and "".join(first[2:3]).strip("0 ") != ""
        for names in line_fields(section, self.version, has_three_windings):
            fields = self._peek(section) if record.rows else first
            record.values.update(zip(names, fields, strict=False))
            record.rows.append(self.rows[self.next])
            self.next += 1
        if section == "ntermdc":
            for _ in range(int(sum(record.number(count, 0) for count in ("nconv", "ndcbs", "ndcln")))):
                self._peek(section)
                self.next += 1
        return record

    def _edited(self, record: Record, values: Values) -> list[str]:
        """The lines of a record with some fields of its first line changed."""
        line, spans = self.lines[record.rows[0]], self._spans(record.rows[0])
        names = layout(record.section, self.version)[0]
        for at, value in sorted(((names.index(name), value) for name, value in values.items()), reverse=True):
            if at >= len(spans):  # an empty field has its default
                end, missing = spans[-1][1], at + 1 - len(spans)
                line = line[:end] + "," * missing + line[end:]
                spans += [(end + k + 1, end + k + 1) for k in range(missing)]
            line = line[: spans[at][0]] + _written(value) + line[spans[at][1] :]
        return [line, *(self.lines[row] for row in record.rows[1:])]

    def change(self, record: Record, values: Values) -> None:
        self.changed[record.rows[0]] = self._edited(record, values)[0]

    def copy(self, record: Record, values: Values) -> None:
        self.inserted[record.section] += self._edited(record, values)

    def add(self, section: str, values: Values) -> None:
        for names in line_fields(section, self.version, False):
            self.inserted[section].append(",".join(_written(values.get(n, 0)) for n in names) + self.newline)

    def to_bytes(self) -> bytes:
        before = {
            self.ends[section]: lines for section, lines in self.inserted.items() if section in self.ends
        }
        if not self.inserted.keys() <= self.ends.keys():  # an early Q stands for the sections that follow
            missing = [section for section in sections(self.version) if section not in self.ends]
            before[self.rows[self.next]] = [
                line
                for section in missing
                for line in (
                    *self.inserted.get(section, ()),
                    f"0 / END OF {TITLES[section].upper()} DATA{self.newline}",
                )
            ]
        lines = (
            "".join(before.get(row, ())) + self.changed.get(row, line) for row, line in enumerate(self.lines)
        )
        return "".join(lines).encode(self.encoding)


class _Rawx(Case):
    def __init__(self, file: Member) -> None:
        super().__init__(file)
        try:
            self.document = json.loads(self.source)
        except (ValueError, RecursionError) as error:
            raise refusal(self.name, f"is not valid JSON: {error}") from error
        tables = self.document.get("network") if isinstance(self.document, dict) else None
        if not isinstance(tables, dict):
            raise refusal(self.name, 'is not RAWX: it has no object "network"')
        self.tables: dict[str, Any] = tables
        self.is_edited = False
        for section, table in self.tables.items():
            self.records[section] = self._records(section, table)
        if not self.records["caseid"]:
            raise refusal(self.name, 'is not RAWX: it has no table "caseid"')
        self.identify(self.records["caseid"][0], 35)

    def _records(self, section: str, table: Any) -> list[Record]:
        place = f"{self.name}, table {section}"
        names, rows = (
            (table.get("fields"), table.get("data", [])) if isinstance(table, dict) else (None, None)
        )
        if not (isinstance(names, list) and isinstance(rows, list)):
            raise refusal(place, 'needs the lists "fields" and "data"')
        if len(rows) > limits.MAX_ROWS:
            raise refusal(place, f"has more than the limit of {limits.MAX_ROWS:,} rows")
        names, records = [str(name).lower() for name in names], []
        for number, row in enumerate(_rows(rows)):
            record = Record(section, {}, place, [number])
            if not isinstance(row, list) or len(row) > len(names):
                raise record.fault(f"must be a list of at most {len(names)} values")
            record.values = {k: str(v) for k, v in zip(names, row, strict=False) if v is not None}
            records.append(record)
        return records

    def _set(self, section: str, row: list[Any], values: Values) -> list[Any]:
        table = self.tables[section]
        for name, value in values.items():
            names = [str(field).lower() for field in table["fields"]]
            if name not in names:
                table["fields"].append(name)
            row += [None] * (len(table["fields"]) - len(row))
            row[[*names, name].index(name)] = value
        self.is_edited = True
        return row

    def _data(self, section: str) -> list[Any]:
        table = self.tables.setdefault(section, {"fields": []})
        table["data"] = _rows(table.get("data", []))
        rows: list[Any] = table["data"]
        return rows

    def change(self, record: Record, values: Values) -> None:
        self._set(record.section, self._data(record.section)[record.rows[0]], values)

    def copy(self, record: Record, values: Values) -> None:
        rows = self._data(record.section)
        rows.append(self._set(record.section, list(rows[record.rows[0]]), values))

    def add(self, section: str, values: Values) -> None:
        names = (name for line in line_fields(section, self.version, False) for name in line)
        rows = self._data(section)
        rows.append(self._set(section, [], {name: values.get(name, 0) for name in names}))

    def to_bytes(self) -> bytes:
        if not self.is_edited:
            return self.source.encode(self.encoding)
        for table in self.tables.values():
            for row in table.get("data", ()):
                if isinstance(row, list):
                    row += [None] * (len(table["fields"]) - len(row))
        return json.dumps(self.document, indent=1).encode(self.encoding)


def _rows(data: list[Any]) -> list[Any]:
    """A table of one row may be written as that row alone."""
    return [data] if data and not isinstance(data[0], list) else data
