"""Running the command in this process, and small cases for it."""

import contextlib
import io
import json
from typing import NamedTuple

import tnep
from tnep.cli import main

GARVER_PLAN = {(2, 6): 4, (3, 5): 1, (4, 6): 2}
CONSTRUCTIVE = ("--fixed-dispatch", "--method", "constructive")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return strict_json(self.out)


def run(*words):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(word) for word in words])
    return Outcome(status, out.getvalue(), err.getvalue())


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def built(record):
    return {(row["from_bus"], row["to_bus"]): row["circuits"] for row in record["additions"]}


def star(folder, hub, leaves, **columns):
    """A hub with generation, and leaves of 10, 20, 30 ... MW that only new circuits can reach."""
    network = tnep.Network(
        bus=[hub, *leaves],
        demand_mw=[10 * n for n in range(len(leaves) + 1)],
        gen_mw=[1000] + [0] * len(leaves),
        **{"from_bus": [hub] * len(leaves), "to_bus": leaves} | columns,
        reactance_pu=0.1,
        capacity_mw=100,
        cost=1,
        existing=0,
        max_new=2,
    )
    tnep.write(network, folder)
    return folder
