"""The cells of an OpenDocument spreadsheet, streamed so that the limits hold while it is read."""

from typing import IO, Any
from xml.parsers import expat

from tnep.io import limits
from tnep.io._files import PathLike, refusal
from tnep.io.tables._grid import CellCount, Percentage, Sheets

_OFFICE, _TABLE, _TEXT = (
    f"urn:oasis:names:tc:opendocument:xmlns:{n}:1.0 " for n in ("office", "table", "text")
)
_LIBREOFFICE_TYPE = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0 value-type"
_CELLS = (_TABLE + "table-cell", _TABLE + "covered-table-cell")
_SPACES = (_TEXT + "s", _TEXT + "tab", _TEXT + "line-break")
# Comments, drawings, deleted cells and copies of linked files hold text and tables that are not a sheet's.
_SKIPPED = (_OFFICE + "annotation", _TABLE + "shapes", _TABLE + "tracked-changes", _TABLE + "dde-links")
_DRAWING = "urn:oasis:names:tc:opendocument:xmlns:drawing:1.0 "
_CHUNK_BYTES = 2**22


def read_ods(content: IO[bytes], path: PathLike) -> Sheets:
    def refuse_doctype(*_: object) -> None:
        raise refusal(path, "declares a document type, which no spreadsheet does")

    reader = _Reader(path)
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_doctype  # its entities could unpack past every limit
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.text
    while chunk := content.read(_CHUNK_BYTES):
        parser.Parse(chunk, False)
    parser.Parse(b"", True)
    return reader.sheets


class _Reader:
    """Equal rows and cells are stored once, with a count. The empty ones, often a million, cost nothing."""

    def __init__(self, path: PathLike) -> None:
        self.path, self.count = path, CellCount(path)
        self.sheets: Sheets = {}
        self.rows: dict[int, list[Any]] = {}
        self.row: list[Any] = []
        self.cell: dict[str, str] = {}
        self.texts: list[str] = []
        self.line = self.place = self.row_count = self.skipped = self.paragraphs = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self.skipped or tag in _SKIPPED or tag.startswith(_DRAWING):
            self.skipped += 1
        elif tag in _CELLS:
            self.cell, self.texts = attributes, []
        elif tag == _TEXT + "p":
            self.paragraphs += 1
            self.texts += ["\n"] if self.texts else []
        elif tag in _SPACES:
            self.texts.append(" " * min(int(attributes.get(_TEXT + "c", 1)), 20))
        elif tag == _TABLE + "table-row":
            self.row, self.place, self.row_count = [], 0, _repeats(attributes, "rows")
        elif tag == _TABLE + "table":
            self.rows, self.line = self.sheets.setdefault(attributes.get(_TABLE + "name", ""), {}), 0

    def text(self, text: str) -> None:
        if self.paragraphs and not self.skipped:
            self.texts.append(text)

    def end(self, tag: str) -> None:
        if self.skipped:
            self.skipped -= 1
        elif tag == _TEXT + "p":
            self.paragraphs -= 1
        elif tag in _CELLS:
            count, value = _repeats(self.cell, "columns"), _value(self.cell, "".join(self.texts))
            if value != "":
                if self.place + count > limits.MAX_COLUMNS:
                    raise refusal(
                        self.path, f"has a row of more than the limit of {limits.MAX_COLUMNS:,} columns"
                    )
                self.row += [""] * (self.place - len(self.row)) + [value] * count
            self.place += count
        elif tag == _TABLE + "table-row":
            first, self.line = self.line + 1, self.line + self.row_count
            if self.row:
                self.count.add(len(self.row) * self.row_count, self.line)
                self.rows.update(dict.fromkeys(range(first, self.line + 1), self.row))


def _repeats(attributes: dict[str, str], what: str) -> int:
    return max(int(attributes.get(f"{_TABLE}number-{what}-repeated", 1)), 1)


def _value(cell: dict[str, str], text: str) -> Any:
    kind = cell.get(_OFFICE + "value-type")
    if cell.get(_LIBREOFFICE_TYPE) == "error" or (
        text.startswith(("#", "Err:")) and _TABLE + "formula" in cell
    ):
        return text or "#N/A"  # the value beside an error is 0
    if kind in ("float", "currency", "percentage") and _OFFICE + "value" in cell:
        return (Percentage if kind == "percentage" else float)(cell[_OFFICE + "value"])
    if kind == "date":
        date = cell.get(_OFFICE + "date-value", text)
        return date.replace("T", " ") if "T" in date else f"{date} 00:00:00"
    if kind == "boolean":
        return cell.get(_OFFICE + "boolean-value", text).capitalize()
    if _TABLE + "formula" in cell and kind != "string" and not text:
        return "=" + cell[_TABLE + "formula"].partition("=")[2]
    return cell.get(_OFFICE + "string-value") or text
