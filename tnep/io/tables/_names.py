"""Writing a name so that a spreadsheet shows it as text, and it reads back unchanged."""

_RISKY_STARTS = ("=", "+", "-", "@", "'")


def escape(name: str) -> str:
    """Put an apostrophe before what could be taken for a formula, and two around what would be trimmed."""
    if _needs_wrapping(name):
        return f"'{name}'"
    return f"'{name}" if name.startswith(_RISKY_STARTS) else name


def unescape(cell: str) -> str:
    text = cell.strip()
    if not text.startswith("'"):
        return text
    if text.endswith("'") and _needs_wrapping(text[1:-1]):
        return text[1:-1]
    return text[1:] if text.startswith(_RISKY_STARTS, 1) else text


def _needs_wrapping(name: str) -> bool:
    return name != name.strip() or (name.startswith(_RISKY_STARTS) and name.endswith("'"))
