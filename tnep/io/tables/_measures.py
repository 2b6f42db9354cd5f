"""The units that headings state, such as ohm/km, % or M$/MW."""

import re
import unicodedata
from typing import NamedTuple

KILOMETRES = {"km": 1.0, "kms": 1.0, "mi": 1.609344, "mile": 1.609344, "miles": 1.609344}
CURRENCY = r"(?:us|r|a|c|ca|au|nz|mx|col)?\$|[€£¥₹]|usd|eur|gbp|brl|cop|clp|mxn|cad|aud|chf|cny|inr|jpy"
_SAME_CURRENCY = {"us$": "$", "usd": "$", "eur": "€", "gbp": "£", "brl": "r$", "inr": "₹"}
_CURRENCY_WORDS = {"euro": "€", "euros": "€", "dollar": "$", "dollars": "$", "reais": "r$", "pesos": "pesos"}
_SCALES = (
    dict.fromkeys(("k", "thousand", "thousands", "mil", "103", "1e3", "1000", "000"), 1e3)
    | dict.fromkeys(("m", "mm", "mn", "mio", "million", "millions", "millones", "milhoes", "106", "1e6"), 1e6)
    | dict.fromkeys(("b", "bn", "billion", "billions", "109", "1e9"), 1e9)
)
_MEGAWATTS = {"mw": 1.0, "mva": 1.0, "kw": 1e-3, "kva": 1e-3, "gw": 1e3}
_IMPEDANCES = {"pu": "pu", "%": "%", "pct": "%", "percent": "%", "ohm": "ohm", "ohms": "ohm", "ω": "ohm"}
_FILLERS = {"per", "in", "en", "em", "of", "de", "on", "base", "x", "circuit", "circuito", "line"}
_WORD = re.compile(rf"(?:{CURRENCY})(?![a-z])|[km](?=(?:{CURRENCY})(?![a-z]))|1e\d|\d+|[^\W\d_]+|%|/")
_RESPELLINGS = (
    (re.compile(r"\bp[. ]+u\b|\bper[ -]?unit\b"), " pu "),
    (re.compile(r"\bper cent\b"), " % "),
    (re.compile(r"10 ?(?:\^|\*\*)"), "10"),
    (re.compile(r"\b(mw|mva)(km|mi|mile)\b"), r"\1 \2"),
)


class Money(NamedTuple):
    """``scale`` of ``currency`` for each ``km`` and each ``mw``, where these are not None."""

    currency: str = ""
    scale: float = 1.0
    km: float | None = None
    mw: float | None = None
    unknown: tuple[str, ...] = ()
    is_per_unknown: bool = False


class Impedance(NamedTuple):
    """In pu, % or ohm; for each ``km`` and on ``base_mva``, where these are not None."""

    unit: str
    km: float | None
    base_mva: float | None


def plain(text: str) -> str:
    """A text without case and accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", text).casefold() if not unicodedata.combining(c))


def unit_words(text: str) -> list[str]:
    text = plain(text).replace("_", " ")
    for pattern, spelling in _RESPELLINGS:
        text = pattern.sub(spelling, text)
    return ["per" if word in ("/", "por") else word for word in _WORD.findall(text)]


def currency_of(word: str) -> str | None:
    if re.fullmatch(CURRENCY, word):
        return _SAME_CURRENCY.get(word, word)
    return _CURRENCY_WORDS.get(word)


def money(text: str, *, also: tuple[str, ...] = ()) -> Money:
    """What the unit of a cost says. The words in ``also`` are expected, and change nothing."""
    found, words = Money(), unit_words(text)
    for before, word in zip(["", *words], words, strict=False):
        if currency := currency_of(word):
            found = found._replace(currency=currency)
        elif word in _SCALES and before != "per":
            found = found._replace(scale=found.scale * _SCALES[word])
        elif word in KILOMETRES:
            found = found._replace(km=KILOMETRES[word])
        elif word in _MEGAWATTS and word not in also:
            found = found._replace(mw=_MEGAWATTS[word])
        elif word not in _FILLERS and word not in also:
            # A yearly cost is one more unit of cost. Any other divisor differs from row to row.
            divides = before == "per" and word not in ("a", "y", "yr", "year", "annum", "ano", "pu")
            is_per_unknown = found.is_per_unknown or divides
            found = found._replace(unknown=(*found.unknown, word), is_per_unknown=is_per_unknown)
    return found


def impedance(text: str) -> Impedance | None:
    """What the unit of a reactance says, or None if it is not understood."""
    words = [word for word in unit_words(text) if word not in _FILLERS]
    unit, km, base = "pu" if not words else _IMPEDANCES.get(words.pop(0)), None, None
    if words and words[0] in KILOMETRES:
        km = KILOMETRES[words.pop(0)]
    if len(words) == 2 and words[0].isdecimal() and int(words[0]) and words[1] == "mva" and unit != "ohm":
        base, words = float(words[0]), []
    return None if words or unit is None else Impedance(unit, km, base)


def is_unit_of(quantity: str | None, text: str) -> bool:
    """Whether a text is wholly understood as a unit of one of the quantities that are converted."""
    if quantity == "cost":
        return not money(text).unknown
    if quantity == "reactance":
        return impedance(text) is not None
    words = [word for word in unit_words(text) if word not in _FILLERS]
    return len(words) == 1 and words[0] in {"length": KILOMETRES, "voltage": ("kv",)}.get(quantity or "", ())
