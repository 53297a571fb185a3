"""Figure 1: the gap and the proximity on Problem 1."""

from typing import TYPE_CHECKING

from sparsewlcp.plots import BLUE, GRID, ORANGE
from sparsewlcp.problem.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figure_1(result: Result) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.2), dpi=110, layout="constrained")
    figure.suptitle(f"Problem 1 with θ = 1/12: {result.iterations} iterations", weight="bold")
    iterations = [record.iteration for record in result.history]
    panels = {"gap": ("gap ‖xs − w‖", ORANGE), "proximity": ("proximity δ(v)", BLUE)}
    for axes, (field, (title, colour)) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        values = [getattr(record, field) for record in result.history]
        axes.semilogy(iterations, values, ".-", color=colour)
        axes.set(title=title, xlabel="iteration")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", color=GRID)
    return figure
