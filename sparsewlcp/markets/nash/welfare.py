"""`NashWelfare`, from arrays or tables."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparsewlcp import tables
from sparsewlcp.arrays import Matrix, Vector, entries_at
from sparsewlcp.markets.data import LabelledValues, given_kinds, is_table
from sparsewlcp.markets.nash.formulation import Formulation
from sparsewlcp.markets.nash.program import Program
from sparsewlcp.markets.nash.shares import Shares
from sparsewlcp.markets.participants import Remark
from sparsewlcp.problem.arguments import as_vector
from sparsewlcp.solver import solve_in_stages
from sparsewlcp.solver.options import check_exact_options
from sparsewlcp.solver.problem import Problem

# For each attribute that has a number per buyer or good, its kind, and what None stands for.
AMOUNTS = {
    "weights": ("weight", 1),
    "supply": ("supply", 1),
    "max_total": ("max_total", math.inf),
    "disagreement": ("disagreement", 0),
}


class NashWelfare(LabelledValues):
    """Divide goods to maximise Σ weight × log(utility − disagreement), within supplies and caps.

    Without caps or a disagreement point this is the Fisher market whose budgets are the weights.
    With them, the prices are shadow prices, and no buyer is promised a budget. Assigning to an
    attribute with the name of a parameter changes the problem.

    Parameters
    ----------
    values : array, sparse matrix or table, buyers × goods
        As for `FisherMarket`.
    weights, supply : scalars, arrays, or dicts or frames by label
        Unless given, those in the table of values, or else 1 each.
    max_each : scalar, or an array, sparse matrix or table like `values`
        The most that a buyer may get of a good.
    max_total : scalar, array, or dict or frame by label
        The most that a buyer may get of all goods together.
    disagreement : scalar, array, or dict or frame by label
        The utility that a buyer has without a deal, and must exceed.
    **reading
        The options of `read_market`, for a table of values.

    Attributes
    ----------
    values : scipy.sparse.csr_array, buyers × goods
        What a unit of each good is worth to each buyer. Only positive values are stored.
    weights : array, one float for each buyer
        How much each buyer counts in the objective.
    supply : array, one float for each good
        How much there is of each good.
    max_each : float, or scipy.sparse.csr_array, buyers × goods
        The most that a buyer may get of a good. In a matrix, an entry that is not stored is 0.
    max_total : array, one float for each buyer
        The most that each buyer may get of all goods together, or inf for no cap.
    disagreement : array, one float for each buyer
        The utility that each buyer has without a deal, and must exceed.
    buyers, goods : sequences
        The labels of the rows and of the columns: those in the table, or else 0, 1, 2 and so on.
    warning : str
        One line that counts the values, buyers and goods that take no part. It is empty if all do.
    description : str
        How the table of values was read. It is empty if they were given as an array or a matrix.

    Examples
    --------
    >>> import sparsewlcp as sw
    >>> shares = sw.NashWelfare([[3, 1], [2, 1]], max_total=1).solve()
    >>> shares.allocation.toarray().round(9)
    array([[0.75, 0.25],
           [0.25, 0.75]])
    """

    weights: Vector
    supply: Vector
    max_each: float | Matrix
    max_total: Vector
    disagreement: Vector

    def __init__(
        self,
        values: Any,
        weights: Any = None,
        supply: Any = None,
        *,
        max_each: Any = math.inf,
        max_total: Any = math.inf,
        disagreement: Any = 0,
        **reading: Any,
    ) -> None:
        amounts = self._read(values, given_kinds(weights, supply), reading)
        self.description = self.description.replace("; budgets ", "; weights ")
        self.weights, self.supply = amounts.get("budget", weights), amounts.get("supply", supply)
        self.max_each = _like(values, max_each)
        self.max_total, self.disagreement = max_total, disagreement

    def __repr__(self) -> str:
        buyers, goods = self.values.shape
        return f"NashWelfare({buyers=}, {goods=}, valuations={self.values.nnz})"

    def to_problem(self) -> Problem:
        """The weighted LCP of the buyers and goods that take part."""
        return self._formulation().whole()

    def solve(self, **options: Any) -> Shares:
        """Find the best allocation, with the options of `sparsewlcp.solve`."""
        checked, model = check_exact_options("Nash welfare", **options), self._formulation()
        result, point, error = solve_in_stages(model, checked)
        with np.errstate(all="ignore"):
            gains = model.judge.utilities(point.amounts) * model.trading.value_units
            return Shares(
                market=self,
                prices=model.prices(point),
                allocation=model.allocation(point),
                utilities=model.trading.per_buyer(gains),
                error=error,
                result=result,
                _given=model.given,
            )

    def _checked(self, name: str, value: Any) -> Any:
        if name in AMOUNTS:
            kind, default = AMOUNTS[name]
            return self._checked_amounts(name, kind, default if value is None else value)
        if name == "max_each":
            return self._checked_caps(math.inf if value is None else value)
        return super()._checked(name, value)

    def _checked_caps(self, given: Any) -> float | Matrix:
        if is_table(given):
            given = tables.read_caps(
                given, (self.buyers, self.goods), self.values, like=self._reading
            )
        elif isinstance(given, Real) or getattr(given, "ndim", None) == 0:
            if not (cap := float(as_vector("max_each", given, 1, finite=False)[0])) >= 0:
                raise ValueError(f"max_each must not be negative, but it is {cap:g}")
            return cap
        return self._checked_pairs("max_each", given, finite=False)

    def _program(self) -> Program:
        V, caps = self._current_values().copy(), self.max_each
        if isinstance(caps, float):
            each = np.full(V.nnz, caps)
        else:  # it may have been edited in place
            each = entries_at(self._checked_pairs("max_each", caps, finite=False), V)
        weights, supply, total, disagreement = map(
            self._current, ("weights", "supply", "max_total", "disagreement")
        )
        return Program(V, weights, supply, each, total, disagreement)

    def _formulation(self) -> Formulation:
        return Formulation(self._program(), self.buyers)

    def _remarks(self) -> Iterable[Remark]:
        return self._formulation().remarks


def _like(values: Any, caps: Any) -> Any:
    """A flat list of caps goes with the `data` of sparse values, in whatever order that is."""
    if not sp.issparse(values) or is_table(caps) or sp.issparse(caps) or np.ndim(caps) != 1:
        return caps
    entries = sp.coo_array(values)
    flat = as_vector("max_each", caps, entries.nnz, finite=False)
    return sp.coo_array((flat, entries.coords), shape=entries.shape)
