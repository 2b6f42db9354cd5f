"""Workbooks for tests, in each format."""

import zipfile
from xml.sax.saxutils import escape

import pytest

_SPACES = " ".join(
    f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")
)


def rows(text):
    """The rows of a text with commas, with numbers as numbers."""

    def cell(word):
        try:
            return float(word)
        except ValueError:
            return word or None

    return [[cell(word) for word in line.split(",")] for line in text.splitlines()]


def save(path, **sheets):
    """Each sheet is a text with commas. The path's ending picks the format."""
    tables = {title: rows(text) for title, text in sheets.items()}
    if path.suffix == ".ods":
        return save_ods(
            path, "".join(ods_table(title, "".join(map(ods_row, t))) for title, t in tables.items())
        )
    if path.suffix == ".xls":
        pytest.importorskip("xlrd")
        book = pytest.importorskip("xlwt").Workbook()
        for title, table in tables.items():
            sheet = book.add_sheet(title)
            for line, row in enumerate(table):
                for place, cell in enumerate(row):
                    if cell == "#N/A":
                        sheet.row(line).set_cell_error(place, 0x2A)
                    elif cell is not None:
                        sheet.write(line, place, cell)
    else:
        book = pytest.importorskip("openpyxl").Workbook()
        for title, table in tables.items():
            sheet = book.create_sheet(title)
            for row in table:
                sheet.append(row)
    book.save(path)
    return path


def ods_cell(cell):
    if cell is None:
        return "<table:table-cell/>"
    if cell == "#N/A":
        kind = 'table:formula="of:=NA()" office:value-type="float" office:value="0"'
    elif isinstance(cell, float):
        kind = f'office:value-type="float" office:value="{cell}"'
    else:
        kind = 'office:value-type="string"'
    return f"<table:table-cell {kind}><text:p>{escape(str(cell))}</text:p></table:table-cell>"


def ods_row(cells, times=1):
    inner = cells if isinstance(cells, str) else "".join(map(ods_cell, cells))
    return f'<table:table-row table:number-rows-repeated="{times}">{inner}</table:table-row>'


def ods_table(title, inner):
    return f'<table:table table:name="{title}">{inner}</table:table>'


def save_ods(path, tables, head=""):
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(
            "content.xml", f"{head}<office:document-content {_SPACES}>{body}</office:document-content>"
        )
    return path
