"""Time against size."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias

from sparsewlcp.files.labels import shortened
from sparsewlcp.plots import BLUE, GREEN, GREY, GRID, INK, ORANGE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Curves: TypeAlias = dict[str, dict[int, float]]  # seconds, by solver and n

COLOURS = (INK, BLUE, ORANGE, GREEN, "#9b5de5", "#c9184a", GREY)
MARKERS = "os^Dv"


def scaling_figure(panels: Mapping[str, Curves]) -> "Figure":
    """A log-log panel for each title. A solver looks the same in all of them."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(3.5 + 3.5 * len(panels), 4.6), dpi=130, layout="constrained")
    solvers = list(dict.fromkeys(solver for curves in panels.values() for solver in curves))
    for position, (title, curves) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(1, len(panels), position, xlabel="unknowns, n", ylabel="seconds")
        axes.set_title(shortened(title, 60), loc="left", weight="bold", color=INK, parse_math=False)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color=GRID)
        for solver, times in curves.items():
            if times:
                k = solvers.index(solver)
                look = {"color": COLOURS[k % len(COLOURS)], "marker": MARKERS[k % len(MARKERS)]}
                sizes, seconds = zip(*sorted(times.items()), strict=True)
                axes.loglog(sizes, seconds, label=solver, markersize=5, **look)
        if axes.lines:
            axes.legend(frameon=False, labelcolor=INK)
        else:
            axes.text(0.5, 0.5, "nothing was solved", color=GREY, ha="center")
    return figure
