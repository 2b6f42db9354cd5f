"""Draw Garver's system before and after expansion: the picture in the README.

python examples/garver_picture.py [FILE]
"""

import sys

from matplotlib.figure import Figure

import tnep


def main(file: str) -> None:
    network = tnep.read("garver6")
    today = tnep.shed(network, fixed_dispatch=True)
    planned = tnep.plan(network, fixed_dispatch=True)
    figure = Figure(figsize=(10.4, 5.2))
    figure.subplots_adjust(left=0, right=1, bottom=0.1, top=0.93, wspace=0)
    left, right = figure.subplots(1, 2)
    tnep.plot_network(today, ax=left).set_title(f"As it stands: {today.shed_mw:.0f} MW shed")
    tnep.plot_network(planned, ax=right).set_title(
        f"Planned: cost {planned.cost:g}, {planned.shed_mw:.0f} MW shed"
    )
    figure.savefig(file, dpi=110)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "garver6.png")
