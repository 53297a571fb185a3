"""Large sparse weighted linear complementarity problems, and market equilibria."""

from sparsewlcp import backends, gallery
from sparsewlcp.comparison import compare
from sparsewlcp.files import read_problem, write_problem
from sparsewlcp.markets import (
    Equilibrium,
    ExchangeMarket,
    FisherMarket,
    NashWelfare,
    Shares,
    read_market,
)
from sparsewlcp.methods import AET, CorrectorPredictor, FullNewton, Iterate, iteration_bound
from sparsewlcp.problem.result import Record, Result, Status
from sparsewlcp.solver import Solver
from sparsewlcp.solver.nonlinear.solve import solve_nonlinear
from sparsewlcp.solver.problem import Problem, solve

__version__ = "0.1.0"

__all__ = [
    "AET",
    "CorrectorPredictor",
    "Equilibrium",
    "ExchangeMarket",
    "FisherMarket",
    "FullNewton",
    "Iterate",
    "NashWelfare",
    "Problem",
    "Record",
    "Result",
    "Shares",
    "Solver",
    "Status",
    "backends",
    "compare",
    "gallery",
    "iteration_bound",
    "read_market",
    "read_problem",
    "solve",
    "solve_nonlinear",
    "write_problem",
]
