"""Figures of a solve and of a market equilibrium. They need the `plot` extra, matplotlib."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sparsewlcp.arrays import Vector
from sparsewlcp.files.checks import extension
from sparsewlcp.files.labels import counted, shortened
from sparsewlcp.problem.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from sparsewlcp.markets.equilibrium import Division

__all__ = ["convergence_figure", "market_figure"]

BLUE, GREEN, ORANGE = "#2f6db5", "#2a9d8f", "#e07b39"
INK, GREY, GRID = "#1f2933", "#616e7c", "#e4e7eb"
MAX_BARS, MAX_MARKERS, MAX_POINTS, LABEL_WIDTH = 20, 40, 1500, 24
CONVERGENCE_LABELS = ("gap", "infeasibility")  # as in a Record: each method has its own measures
LOG_SPREAD = 50  # values further apart than this get a logarithmic axis


def convergence_figure(result: Result) -> "Figure":
    """The gap and the infeasibility at each iteration."""
    facts = [result.status.replace("_", " "), f"residual {result.residual:.1e}"]
    figure = _figure(7.5, "Convergence", [counted(result.x.size, "unknown"), *facts], result)
    _draw_convergence(_styled(figure.subplots(), ""), result)
    return figure


def market_figure(eq: "Division[Any]") -> "Figure":
    """Prices, utilities and convergence: labelled bars for a few, ranked curves for many."""
    market = eq.market
    title = eq.NAME if eq.success else "Market not solved: the best iterate"
    facts = [
        f"{counted(len(market.buyers), 'buyer')}, {counted(len(market.goods), 'good')}",
        market._utilities(),
        f"equilibrium error {eq.error:.1e}",
    ]
    figure = _figure(13, title, facts, eq.result)
    prices, utilities, convergence = figure.subplots(1, 3)
    for axes, title, values, labels, noun, first, colour in (
        (prices, eq.PRICES, eq.prices, market.goods, "good", "dearest", BLUE),
        (utilities, "Utilities", eq.utilities, market.buyers, "buyer", "highest", GREEN),
    ):
        _styled(axes, title)
        values = np.nan_to_num(values, posinf=0, neginf=0)
        order = np.argsort(-values, kind="stable")
        prefix = f"{noun} " if isinstance(labels, range) else ""
        names = [f"{prefix}{labels[i]}" for i in order[:MAX_BARS]]
        if values.size <= MAX_BARS:
            _draw_bars(axes, values[order], names, colour)
        else:
            _draw_curve(axes, values[order], names[0], colour)
            axes.set_xlabel(f"{noun}s, {first} first", color=GREY)
    _draw_convergence(_styled(convergence, "Convergence"), eq.result)
    return figure


def check_can_draw(path: Path) -> None:
    """Refuse now a figure that could not be saved after the solve."""
    extension(path, (".png", ".pdf", ".svg"))
    require_matplotlib()


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise ImportError("plots need matplotlib: pip install matplotlib")


def _figure(width: float, title: str, facts: list[str], result: Result) -> "Figure":
    require_matplotlib()
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    means = f"{result.backend} backend" if result.work.factorisations else result.method
    subtitle = "  ·  ".join([*facts, f"{_number(result.seconds)} s, {means}"])
    layout = ConstrainedLayoutEngine(rect=(0, 0, 1, 0.85), w_pad=0.18, h_pad=0.12)
    figure = Figure(figsize=(width, 4.8), dpi=130, layout=layout, facecolor="white")
    figure.text(0.18 / width, 0.925, title, size=16, weight="bold", color=INK)
    figure.text(0.18 / width, 0.87, subtitle, size=10, color=GREY, parse_math=False)
    return figure


def _styled(axes: "Axes", title: str) -> "Axes":
    axes.set_title(title, loc="left", size=12, weight="bold", color=INK)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(GREY)
    axes.tick_params(which="both", length=0, pad=5, labelsize=9, labelcolor=GREY)
    axes.set_axisbelow(True)
    return axes


def _draw_bars(axes: "Axes", values: Vector, labels: Sequence[object], colour: str) -> None:
    names, families = drawable(labels)
    bars = axes.barh(range(values.size), values, height=0.68, color=colour)
    axes.bar_label(bars, [*map(_number, values)], padding=4, size=9, color=GREY)
    axes.set_yticks(
        range(values.size), names, color=INK, family=families, parse_math=False, usetex=False
    )
    # Room for four keeps one or two bars from swelling into blocks.
    axes.set(xticks=[], ylim=(max(values.size, 4) - 0.5, -0.6))
    axes.margins(x=0.18)
    axes.spines["bottom"].set_visible(False)


def _draw_curve(axes: "Axes", values: Vector, first: object, colour: str) -> None:
    """Draw falling values against their rank."""
    positive = values[values > 0]
    notes = [f"median {_number(np.median(values))}"]
    if zeros := values.size - positive.size:
        notes.append(f"{zeros:,} at zero")
    # The percentile keeps a stray tiny value from flattening the rest.
    floor = np.percentile(positive, 0.1, method="higher") if positive.size else np.inf
    logarithmic = values[0] / LOG_SPREAD > floor
    shown = positive if logarithmic else values
    ranks = np.r_[np.linspace(1, shown.size, MAX_POINTS), np.geomspace(1, shown.size, MAX_POINTS)]
    ranks = np.unique(ranks.round().astype(int))
    bottom = max(floor / 2, values[0] * 1e-18) if logarithmic else 0
    axes.plot(ranks, shown[ranks - 1], color=colour, linewidth=2)
    axes.plot(1, values[0], "o", color=colour, clip_on=False)
    axes.fill_between(ranks, shown[ranks - 1], bottom, color=colour, alpha=0.15, linewidth=0)
    axes.set_yscale("log" if logarithmic else "linear")
    axes.margins(x=0.02, y=0.2)
    axes.set_ylim(bottom=bottom)
    axes.grid(axis="y", color=GRID)
    axes.locator_params(axis="x", nbins=5, integer=True)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    (name,), families = drawable([first])
    axes.annotate(
        f"{name}: {_number(values[0])}\n{', '.join(notes)}",
        (1, values[0]),
        xytext=(9, 3),
        bbox={"facecolor": "white", "linewidth": 0, "pad": 1},
        textcoords="offset points",
        size=9,
        color=INK,
        family=families,
        parse_math=False,
        usetex=False,
    )


def _draw_convergence(axes: "Axes", result: Result) -> None:
    errors = np.array([(record.gap, record.infeasibility) for record in result.history])
    shown = (errors > 0) & (errors < 1e200)
    if not shown.any():
        note = "exact at once" if result.success else "no iterations to show"
        axes.text(0.5, 0.5, note, color=GREY, ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    # A logarithmic axis has no zero, so an exact iterate goes on a marked line below the rest.
    floor = min(errors[shown].min(), 1e-14) / 100
    steps = [record.iteration for record in result.history]
    marker = "o" if result.iterations <= MAX_MARKERS else None
    heights = np.where(shown, errors, np.where(errors == 0, floor, np.nan))
    for series, label, colour in zip(heights.T, CONVERGENCE_LABELS, (ORANGE, GREY), strict=True):
        axes.semilogy(steps, series, color=colour, label=label, marker=marker, markersize=4)
    if (errors == 0).any():
        axes.axhline(floor, color=GREY, linewidth=0.8, linestyle=":", label="exactly zero")
    axes.set_xlim(0, result.iterations * 1.03 + 0.2)
    axes.set_xlabel("iteration", color=GREY)
    axes.locator_params(axis="x", nbins=8, integer=True, steps=[1, 2, 5, 10])
    axes.grid(axis="y", color=GRID)
    axes.legend(edgecolor="none", framealpha=0.9, fontsize=9, labelcolor=INK)


def _number(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e9 else f"{value:#.3g}" if value else "0"


def drawable(labels: Sequence[object], width: int = LABEL_WIDTH) -> tuple[list[str], list[str]]:
    """Short labels, and the installed fonts that cover them. What no font has is spelled out."""
    from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

    names = [shortened(label, width) for label in labels]
    missing, families = set(map(ord, "".join(names))), []
    others = {font.name for font in fontManager.ttflist if font.weight == 400}
    # "Last Resort" has a placeholder for every character.
    for family in ["DejaVu Sans", *sorted(name for name in others if "Last Resort" not in name)]:
        if not missing:
            break
        covered = missing & get_font(findfont(FontProperties(family=[family]))).get_charmap().keys()
        if covered:
            families.append(family)
            missing -= covered
    spelled = {code: ascii(chr(code))[1:-1] for code in missing}
    names = [shortened(name.translate(spelled), width) for name in names]
    return names, families or ["DejaVu Sans"]
