"""Time against size, and performance profiles."""

import math
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sparsewlcp.arrays import Vector
from sparsewlcp.comparison.curves import Curves, exponent
from sparsewlcp.plots import BLUE, GREEN, GREY, GRID, INK, ORANGE, drawable, require_matplotlib

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# Their numbers have no common factor, so no two of 35 solvers look alike, even in black and white.
COLOURS = (BLUE, ORANGE, GREEN, INK, "#9b5de5", "#c9184a", GREY)
MARKERS = "os^Dv"
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
PANELS_ACROSS, TITLE_WIDTH, LABEL_WIDTH = 3, 44, 80
LEGEND_ROW = 0.21  # inches


def scaling_figure(panels: Mapping[str, Curves], scattered: Collection[str] = ()) -> "Figure":
    """A log-log panel for each title. Unless `scattered`, its points are joined and fitted."""
    solvers = list(dict.fromkeys(solver for curves in panels.values() for solver in curves))
    across, down = min(len(panels), PANELS_ACROSS), math.ceil(len(panels) / PANELS_ACROSS)
    figure = _figure(2.5 + 3.7 * across, down * (3.9 + LEGEND_ROW * len(solvers)))
    for position, (title, curves) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(down, across, position, xlabel="unknowns, n", ylabel="seconds")
        joined, notes = title not in scattered, []
        for solver, points in curves.items():
            if points:
                look = _look(k := solvers.index(solver)) | {"marker": MARKERS[k % len(MARKERS)]}
                look["linestyle"] = "-" if joined else ""
                axes.loglog(*zip(*sorted(points), strict=True), label=solver, markersize=5, **look)
                power = exponent(points) if joined else None
                notes.append("" if power is None else f", exponent {power:.2f}")
        if axes.lines:
            _number(axes.xaxis)
            _number(axes.yaxis)
        _label(axes, title, notes)
    return figure


def profile_figure(ratios: Mapping[str, Vector], metric: str) -> "Figure":
    """For each solver, the share of the problems on which its ratio to the best is at most τ."""
    figure = _figure(6.2, 3.9 + LEGEND_ROW * len(ratios))
    axes = figure.add_subplot(xlabel=f"τ, the ratio to the least {metric}", ylim=(-0.02, 1.02))
    axes.set_ylabel("share of the problems solved within τ")
    finite = {solver: np.sort(each[np.isfinite(each)]) for solver, each in ratios.items()}
    end = max([2.0, *(each.max(initial=1) for each in finite.values())]) ** 1.1
    count = max((each.size for each in ratios.values()), default=0)
    for k, (solver, within) in enumerate(finite.items()):
        taus = np.unique([1, *within, end])
        shares = within.searchsorted(taus, side="right") / count
        axes.step(taus, shares, where="post", label=solver, **_look(k))
    axes.set_xscale("log")
    axes.set_xlim(1, end)
    _number(axes.xaxis)
    _label(axes, f"Performance profile, {count:,} problem{'s' * (count != 1)}", [""] * len(ratios))
    return figure


def _figure(width: float, height: float) -> "Figure":
    require_matplotlib()
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=130, layout="constrained")


def _look(k: int) -> dict[str, Any]:
    return {"color": COLOURS[k % len(COLOURS)], "linestyle": DASHES[k % len(DASHES)]}


def _number(axis: "Axis") -> None:
    """Plain numbers on a logarithmic axis, few enough not to overlap."""
    from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

    low, high = axis.get_view_interval()
    multiples = (1,) if high > 80 * low else (1, 3) if high > 12 * low else (1, 2, 5)
    axis.set_major_locator(LogLocator(subs=multiples) if high > 5 * low else MaxNLocator(4))
    axis.set_major_formatter("{x:,.10g}")
    axis.set_minor_locator(NullLocator())


def _label(axes: "Axes", title: str, notes: list[str]) -> None:
    """The legend goes below, where it hides no curve. It has a note for each line."""
    (title,), fonts = drawable([title], TITLE_WIDTH)
    literal: dict[str, Any] = {"parse_math": False, "usetex": False, "color": INK}
    axes.set_title(title, loc="left", weight="bold", family=fonts, **literal)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color=GRID)
    if not axes.lines:
        axes.text(0.5, 0.5, "nothing was solved", color=GREY, ha="center", transform=axes.transAxes)
        return
    names, fonts = drawable([line.get_label() for line in axes.lines], LABEL_WIDTH)
    # matplotlib would leave out a name that begins with an underscore.
    legend = axes.legend(
        axes.lines, ["-"] * len(names), frameon=False, loc="upper left", bbox_to_anchor=(0, -0.16)
    )
    for text, name, note in zip(legend.get_texts(), names, notes, strict=True):
        text.set(text=name + note, family=fonts, size=9, **literal)
