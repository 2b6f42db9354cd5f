"""Reproduce the test of Gallego Pareja (2005) on Garver's system, with its three figures.

    python examples/reproduce_paper.py [FOLDER]

It needs the extra ``plot``. The paper prints its plan with n(2-4) = 4, a misprint for n(2-6) = 4:
only that plan has the paper's cost of 200.
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import tnep

STARTS = {"paper": "start (ξ1, ξ3) = (1, 0.01)", "paper-wide": "start (ξ1, ξ3) = (100, 1)"}


def main(folder: Path) -> None:
    network = tnep.read("garver6")
    result = tnep.plan(network, method="constructive", fixed_dispatch=True, shed_penalty=1, solver="paper")
    for number, step in enumerate(result.steps, 1):
        print(f"Step {number}: {step.shed_mw:.1f} MW shed, so add {step.from_bus}-{step.to_bus}")
    plan = ", ".join(f"n({new.from_bus}-{new.to_bus}) = {new.circuits}" for new in result.additions)
    print(f"{plan}; cost {result.cost:g} thousand US$; {result.shed_mw:.1f} MW shed")

    expansion, barrier, steps = (Figure(figsize=(6.4, 4.8), layout="constrained") for _ in range(3))
    tnep.plot_network(result, ax=expansion.subplots())
    # The paper does not say which LP it shows. This is the one before the last circuit.
    before_last = result.added.copy()
    before_last[result.steps[-1].corridor] -= 1
    ax = barrier.subplots()
    for solver, label in STARTS.items():
        solved = tnep.shed(network, before_last, fixed_dispatch=True, solver=solver)
        tnep.plot_barrier(solved, ax=ax, label=label)
    tnep.plot_steps(result, ax=steps.subplots()).set_ylabel("Cost (thousand US$)")

    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in {"1-network": expansion, "2-barrier": barrier, "3-steps": steps}.items():
        figure.savefig(folder / f"figure-{name}.png", dpi=150)
    print(f"The three figures are in {folder}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "paper-figures"))
