"""The solver object that `SolverFactory` makes."""

import os
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData
from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import (
    OptSolver,
    Solution,
    SolutionStatus,
    SolverFactory,
    SolverResults,
    SolverStatus,
)
from pyomo.repn.plugins.lp_writer import LPWriter
from pyomo.repn.plugins.nl_writer import NLWriter

from sparsewlcp import __version__
from sparsewlcp.arrays import Vector
from sparsewlcp.files.output import check_outputs, whole_or_nothing
from sparsewlcp.interfaces.pyomo.ending import Ending, solve_linear_model, solve_nonlinear_model
from sparsewlcp.interfaces.pyomo.nonlinear import ModelNCP
from sparsewlcp.interfaces.pyomo.pairs import Pairs
from sparsewlcp.interfaces.pyomo.reader import read_model
from sparsewlcp.interfaces.pyomo.requirements import Requirements, declared_bounds
from sparsewlcp.interfaces.pyomo.system import System
from sparsewlcp.problem.result import Result
from sparsewlcp.solver import verbose
from sparsewlcp.solver.options import check_exact_options

NAME = "sparsewlcp"
WRITER_OPTIONS = {*NLWriter.CONFIG, *LPWriter.CONFIG, "io_options"}  # they only shape a file


@SolverFactory.register(NAME, doc="Complementarity problems, by sparsewlcp")
class SparseWLCP(OptSolver):
    """Solves a square model of `Complementarity` conditions and equations, linear or not.

    Attributes
    ----------
    options : dict-like
        Those of `sparsewlcp.solve`, for every solve.
    """

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings | {"type": NAME})
        self._capabilities.linear = True

    def version(self) -> tuple[int, ...]:
        """That of sparsewlcp."""
        return tuple(int(part) for part in __version__.split("."))

    def warm_start_capable(self) -> bool:
        """True: the variables' values are the start."""
        return True

    def solve(
        self,
        model: Any,
        *,
        options: dict[str, Any] | None = None,
        options_string: str = "",
        timelimit: float | None = None,
        warmstart: bool = True,
        load_solutions: bool = True,
        tee: bool = False,
        logfile: str | os.PathLike[str] | None = None,
        report_timing: bool = False,
        keepfiles: bool = False,
        symbolic_solver_labels: bool = False,
        suffixes: Any = (),
        **writer_options: Any,
    ) -> SolverResults:
        """Solve a model or a block. Its values change only if that succeeds.

        Parameters
        ----------
        options, options_string, timelimit
            Options of `sparsewlcp.solve` for this call, and its `time_limit`.
        warmstart : bool
            Whether to start from the variables' values.
        load_solutions : bool
            If false, the solution is left for `model.solutions.load_from(results)`.
        tee, logfile, report_timing
            Print the iterations, write them to a file, and print the time of each phase.
        keepfiles, symbolic_solver_labels, suffixes, **writer_options
            Without effect: there is no problem file, and the multipliers are variables.
        """
        if unknown := sorted(writer_options.keys() - WRITER_OPTIONS):
            raise TypeError(f"solve() has no argument {unknown[0]!r}; give options in `options`")
        chosen = dict(self.options) | dict(options or {})
        chosen |= self._options_string_to_dict(options_string)
        chosen |= _time_limit(chosen.pop("timelimit", None))  # as the command line spells it
        chosen |= ({"verbose": True} if tee else {}) | _time_limit(timelimit)
        check_exact_options("Pyomo", **chosen)
        check_outputs([] if logfile is None else [Path(logfile)])
        _check_is_concrete(model)

        started = perf_counter()
        with PauseGC():  # each collection would walk the whole model
            pairs = Pairs(read_model(model))
            system, declared = System(pairs), declared_bounds(pairs)
            if system.forms.is_linear.all():
                lcp = system.as_linear(warmstart)
                requirements = Requirements(pairs, declared, lcp)
                solve = partial(solve_linear_model, lcp, system.owners, requirements)
            else:
                solve = partial(solve_nonlinear_model, ModelNCP(system, declared, warmstart), pairs)
        read = perf_counter()
        ending = solve(chosen)
        if report_timing:
            print(f"      {read - started:6.2f} seconds required to read the model")
            print(f"      {perf_counter() - read:6.2f} seconds required for solver")

        results = _results(model.name, pairs.n, system.nonzeros, ending)
        with PauseGC():
            if ending.success:
                x = np.clip(ending.solves[-1].x[: pairs.n], *declared)
                _add_solution(results, pairs.model.forms.variables, x)
            if load_solutions:
                # A block has no `solutions`, but for a component of that name.
                own = getattr(model, "solutions", None)
                solutions = own if isinstance(own, ModelSolutions) else ModelSolutions(model)
                solutions.load_from(results)  # which logs a failure, as with Pyomo's own solvers
                results.solution.clear()
        if logfile is not None:
            _write_log(Path(logfile), ending.solves)
        return results


def _results(name: str, n: int, nonzeros: int, ending: Ending) -> SolverResults:
    results = SolverResults()
    problem, solver = results.problem, results.solver
    problem.name, problem.number_of_objectives = name, 0
    problem.number_of_variables = problem.number_of_continuous_variables = n
    problem.number_of_constraints, problem.number_of_nonzeros = n, nonzeros
    solver.name, solver.termination_condition = NAME, ending.condition
    solver.message = solver.termination_message = ending.message
    # With any worse status, `load_from` would raise.
    solver.status = SolverStatus.ok if ending.success else SolverStatus.warning
    solver.time = solver.wallclock_time = sum(result.seconds for result in ending.solves)
    solver.iterations = sum(result.iterations for result in ending.solves)
    return results


def _time_limit(timelimit: float | None) -> dict[str, float]:
    return {"time_limit": timelimit} if timelimit else {}  # to Pyomo, 0 is no limit


def _check_is_concrete(model: Any) -> None:
    if not isinstance(model, BlockData):
        raise TypeError(f"the model must be from pyomo.environ, but it is a {type(model).__name__}")
    if not model.is_constructed():
        raise ValueError(f"the model '{model.name}' is abstract: solve its create_instance()")


def _add_solution(results: SolverResults, variables: list[Any], x: Vector) -> None:
    solution, labels = Solution(), [f"x{j}" for j in range(x.size)]
    solution.status = SolutionStatus.optimal
    solution.variable = {k: {"Value": v} for k, v in zip(labels, x.tolist(), strict=True)}
    results.solution.insert(solution)
    results._smap = SymbolMap()  # where `load_from` looks for the variable of each label
    results._smap.addSymbols(zip(variables, labels, strict=True))


def _write_log(path: Path, solves: list[Result]) -> None:
    lines = []
    for result in solves:
        lines += [verbose.HEADER, *map(verbose.table_row, result.history), verbose.verdict(result)]
    with whole_or_nothing(path) as (draft,):
        draft.write_text("\n".join(lines) + "\n", "utf-8")
