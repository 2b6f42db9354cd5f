"""The order of sections and fields in a PSS/E RAW file. They have their RAWX names."""

from functools import cache

VERSIONS = (32, 33, 35)
TITLES = {
    "bus": "bus",
    "load": "load",
    "fixshunt": "fixed shunt",
    "generator": "generator",
    "acline": "branch",
    "sysswd": "system switching device",
    "transformer": "transformer",
    "area": "area",
    "twotermdc": "two-terminal DC",
    "vscdc": "voltage source converter",
    "impcor": "impedance correction",
    "ntermdc": "multi-terminal DC",
    "msline": "multi-section line",
    "zone": "zone",
    "iatrans": "inter-area transfer",
    "owner": "owner",
    "facts": "FACTS device",
    "swshunt": "switched shunt",
    "gne": "GNE device",
    "indmach": "induction machine",
    "sub": "substation",
}
_FIRST_VERSION = {"indmach": 33, "sysswd": 35, "sub": 35}
_OWNERS = "o1 f1 o2 f2 o3 f3 o4 f4"


def _rates(prefix: str) -> str:
    return " ".join(f"{'+' * (k > 3)}{prefix}rate{k}" for k in range(1, 13))


def _each(names: str, ending: object) -> str:
    return " ".join(f"{name}{ending}" for name in names.split())


# One text for each line of a record. A field with + is in version 35 only, and one with * not in 32.
_LAYOUTS = {
    "bus": ["ibus name baskv ide area zone owner vm va *nvhi *nvlo *evhi *evlo"],
    "load": [
        "ibus loadid stat area zone pl ql ip iq yp yq owner scale *intrpt +dgenp +dgenq +dgenm +loadtype"
    ],
    "fixshunt": ["ibus shntid stat gl bl"],
    "generator": [
        f"ibus machid pg qg qt qb vs ireg +nreg mbase zr zx rt xt gtap stat rmpct pt pb "
        f"+baslod {_OWNERS} wmod wpf"
    ],
    "acline": [f"ibus jbus ckt rpu xpu bpu +name {_rates('')} gi bi gj bj stat met len {_OWNERS}"],
    "sysswd": [f"ibus jbus ckt xpu {_rates('')} stat nstat met stype name"],
    "transformer": [
        f"ibus jbus kbus ckt cw cz cm mag1 mag2 nmet name stat {_OWNERS} *vecgrp +zcod",
        "r1_2 x1_2 sbase1_2 r2_3 x2_3 sbase2_3 r3_1 x3_1 sbase3_1 vmstar anstar",
        *(
            f"{_each('windv nomv ang', k)} {_rates(f'wdg{k}')} "
            + _each("cod cont +node rma rmi vma vmi ntp tab cr cx cnxa", k)
            for k in (1, 2, 3)
        ),
    ],
    "twotermdc": [
        "name mdc rdc setvl vschd vcmod rcomp delti met dcvmin cccitmx cccacc",
        *(_each("ip nb anmx anmn rc xc ebas tr tap tmx tmn stp ic +nd if it id xcap", end) for end in "ri"),
    ],
    "vscdc": [
        f"name mdc rdc {_OWNERS}",
        *(
            _each(
                "ibus type mode dcset acset aloss bloss minloss smax imax pwf maxq minq vsreg +nreg rmpct", k
            )
            for k in (1, 2)
        ),
    ],
}
# Sections of which only the first fields are looked at.
_BEGINNINGS = {
    "area": "iarea isw pdes",
    "ntermdc": "name nconv ndcbs ndcln mdc",
    "iatrans": "arfrom arto trid ptran",
    "facts": "name ibus jbus mode",
    "indmach": "ibus imid stat",
    "sub": "isub",
    "subnode": "inode name ibus stat",
    "subswd": "inode jnode swdid name type stat",
    "subterm": "ibus inode",
}
FULLY_KNOWN = tuple(_LAYOUTS)


def sections(version: int) -> list[str]:
    return [section for section in TITLES if _FIRST_VERSION.get(section, 0) <= version]


@cache
def layout(section: str, version: int) -> list[list[str]]:
    """The fields on each line of a section's longest record."""
    absent = {32: "+*", 33: "+", 35: ""}[version]
    lines = _LAYOUTS.get(section, [_BEGINNINGS.get(section, "")])
    return [[name.lstrip("+*") for name in line.split() if name[0] not in absent] for line in lines]


def line_fields(section: str, version: int, has_three_windings: bool) -> list[list[str]]:
    lines = layout(section, version)
    if section == "transformer" and not has_three_windings:
        return [lines[0], lines[1][:3], lines[2], lines[3][:2]]
    return lines
