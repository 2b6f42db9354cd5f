"""Sections and tables as HTML."""

from __future__ import annotations

from collections.abc import Callable
from html import escape

from tnep.report.listings import TEXT_HEADINGS, Listing

OPEN_ROWS = 15
_MOST_ROWS = 200
_STATE = "Worst state without"


def footnote(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>' if text else ""


def section(title: str, note: str, *parts: str) -> str:
    return "\n".join([f"<h2>{title}</h2>", *parts, footnote(note)]) if any(parts) else ""


def folded(listing: Callable[[int], Listing], most: int = _MOST_ROWS) -> str:
    """The first rows, and a longer table that opens on a click."""
    long = listing(most)
    if long.total <= 2 * OPEN_ROWS:
        return table(long)
    more = f"Show {'all' if long.total <= most else 'the first'} {len(long.rows):,}"
    return f"{table(listing(OPEN_ROWS))}<details><summary>{more}</summary>{table(long)}</details>"


def table(listing: Listing) -> str:
    if not listing.rows:
        return ""
    # In a table of many columns, a state's name would wrap into a tower. It gets a line of its own.
    below = (
        listing.headings.index(_STATE) if _STATE in listing.headings and len(listing.headings) > 8 else None
    )
    classes = {
        n: ' class="text"' if heading in TEXT_HEADINGS else ""
        for n, heading in enumerate(listing.headings)
        if n != below
    }

    def row(tag: str, cells: tuple[str, ...]) -> str:
        tagged = "".join(f"<{tag}{kind}>{escape(cells[n])}</{tag}>" for n, kind in classes.items())
        if below is None or tag == "th" or not cells[below]:
            return f"<tr>{tagged}</tr>\n"
        state = f'<td class="text note" colspan="{len(classes)}">{_STATE}: {escape(cells[below])}</td>'
        return f'<tr class="continued">{tagged}</tr><tr>{state}</tr>\n'

    return (
        f'<div class="table"><table><caption>{escape(listing.caption)}</caption>\n'
        f"<thead>{row('th', listing.headings)}</thead>\n"
        f"<tbody>{''.join(row('td', cells) for cells in listing.rows)}</tbody></table></div>"
    )
