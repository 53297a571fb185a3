"""The figures draw without a warning, whatever the size and the labels."""

import io
from dataclasses import replace

import matplotlib
import numpy as np
import pytest

import sparsewlcp as sw
from sparsewlcp.plots import MAX_POINTS, convergence_figure, market_figure

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def drawn(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=40)
    return figure.axes


@pytest.mark.parametrize("max_iter", [0, 1, None])
def test_convergence_shows_the_history(max_iter):
    result = sw.solve([[0, 1], [-1, 0]], [-1, 2], [6, 0], max_iter=max_iter)
    (axes,) = drawn(convergence_figure(result))
    gaps = axes.lines[0].get_ydata() if axes.lines else []
    np.testing.assert_allclose(gaps, [record.gap for record in result.history], atol=1e-15)


def test_a_few_goods_are_labelled_bars(tmp_path):
    rows = ["buyer,good,value", r"a,$\x$,4", "a,茶,3", "a,b\x1bc,2", f"a,{'long' * 99},1"]
    (tmp_path / "m.csv").write_text("\n".join(rows), encoding="utf-8")
    settings = matplotlib.rcParams.copy()
    prices, *_ = drawn(market_figure(sw.read_market(tmp_path / "m.csv").solve()))
    first, second, third, fourth = (label.get_text() for label in prices.get_yticklabels())
    assert (first, third) == (r"$\x$", r"b\x1bc")
    assert second in ("茶", r"\u8336")
    assert fourth.endswith("...")
    np.testing.assert_allclose([bar.get_width() for bar in prices.patches], [0.4, 0.3, 0.2, 0.1])
    assert matplotlib.rcParams.copy() == settings


@pytest.mark.parametrize(
    ("prices", "scale"),
    [
        (np.zeros(100_000), "linear"),
        (np.r_[0, 2e-308, np.ones(99_998)], "linear"),
        (np.geomspace(1e-6, 1e6, 100_000), "log"),
    ],
)
def test_many_goods_are_a_thinned_curve(prices, scale):
    eq = sw.FisherMarket(np.eye(1, prices.size)).solve()
    axes, *_ = drawn(market_figure(replace(eq, prices=prices)))
    assert axes.get_yscale() == scale
    assert len(axes.lines[0].get_xdata()) <= 2 * MAX_POINTS
    assert axes.lines[0].get_ydata()[0] == prices.max()
