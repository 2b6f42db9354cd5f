"""Small cases for the tests of input and output."""

import inspect
from pathlib import Path

import numpy as np

import tnep

BUSES = "bus,demand_mw,gen_mw,gen_max_mw\n1,0,150.5,200\n2,80.5,0,0\n3,70,0,0\n"
CORRIDOR_HEADER = "from_bus,to_bus,reactance_pu,capacity_mw,cost,existing,max_new\n"
CORRIDORS = CORRIDOR_HEADER + "1,2,0.25,100,40,1,3\n2,3,0.125,50,1250,1,2\n1,3,0.5,60,35.5,0,1\n"


def write_folder(folder: Path, buses=BUSES, corridors=CORRIDORS, encoding="utf-8", **others) -> Path:
    folder.mkdir(exist_ok=True)
    for name, text in {"buses": buses, "corridors": corridors, **others}.items():
        (folder / f"{name}.csv").write_bytes(text.encode(encoding))
    return folder


def bus(number, demand=0, *, kind=1, shunt=0, kv=230):
    return f"{number} {kind} {demand} 0 {shunt} 0 1 1 0 {kv} 1 1.1 0.9"


def gen(at, most, *, least=0, mw=0, status=1):
    return f"{at} {mw} 0 0 0 1 100 {status} {most} {least}"


def branch(start, end, x, rating=0, *, tap=0, shift=0, status=1, angles=(-360, 360)):
    return f"{start} {end} 0.01 {x} 0.02 {rating} 0 0 {tap} {shift} {status} {angles[0]} {angles[1]}"


def matrix(name, rows):
    return f"mpc.{name} = [\n" + "".join(f"\t{row};\n" for row in rows) + "];\n"


def case_text(buses, gens, branches, *, base=100, then=""):
    head = f"function mpc = small\nmpc.version = '2';\nmpc.baseMVA = {base};\n"
    return head + matrix("bus", buses) + matrix("gen", gens) + matrix("branch", branches) + then


def read_text(folder: Path, text: str, encoding="utf-8") -> tnep.Network:
    (folder / "small.m").write_bytes(text.encode(encoding))
    return tnep.read(folder / "small.m")


def assert_same(one: tnep.Network, other: tnep.Network, *, but=("name",)) -> None:
    for column in inspect.signature(tnep.Network).parameters:
        if column in ("hours", "unit_cost_points"):
            assert column in but or getattr(one, column) == getattr(other, column), column
        elif column not in but:
            np.testing.assert_array_equal(getattr(one, column), getattr(other, column), err_msg=column)


def everything() -> tnep.Network:
    """A network that uses every column, with awkward names and numbers."""
    names = ["=1+1", 'Río-Claro; "2", sur', "007", "-3", " padded ", "'quoted'", "@a", "1,5", "#5", "nan"]
    count = len(names)
    return tnep.Network(
        name="=all of it",
        base_mva=1.125,
        bus=names,
        demand_mw=np.arange(count) * 0.1 - 0.2,
        gen_mw=[1.234] * count,
        gen_max_mw=[np.inf] + [1e-7] * (count - 1),
        gen_min_mw=[-np.inf, -2.5] + [0] * (count - 2),
        shunt_mw=1 / 3,
        x=np.arange(count) / 7,
        y=-np.arange(count),
        from_bus=names[:-1],
        to_bus=names[1:],
        reactance_pu=np.linspace(-0.1, 0.7, count - 1),
        capacity_mw=[np.inf, 0] + [100 / 3] * (count - 3),
        cost=1e12 + 0.5,
        existing=np.arange(count - 1) % 3,
        max_new=2,
        shift_deg=1.5,
        angle_min_deg=[-np.inf] + [-30] * (count - 2),
        angle_max_deg=0,
        link_from_bus=names[:1],
        link_to_bus=names[4:5],
        link_min_mw=-np.inf,
        link_max_mw=7,
        unit_bus=names[:2],
        unit_name=["+G1", "7"],
        unit_mw=[1, -2],
        unit_min_mw=[0.5, -2.5],
        unit_max_mw=[np.inf, 0],
    )
