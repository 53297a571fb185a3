"""`compare`: every method with every backend on every problem."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import product
from os import PathLike
from typing import Any, TypeAlias

from sparsewlcp.backends import BACKENDS, Backend
from sparsewlcp.backends.settings import require_count
from sparsewlcp.comparison.labels import labelled
from sparsewlcp.comparison.report import Comparison, progress_line
from sparsewlcp.comparison.subjects import Case, cases
from sparsewlcp.comparison.trial import Subject, Trial, measure_isolated, unknowns
from sparsewlcp.methods import Method
from sparsewlcp.solver.options import check_options

TIME_LIMIT = 60.0
METHOD = "long-step"  # its iterations depend least on the backend, so they compare like with like
OPTIONS = "sizes, backends, methods, repeats, time_limit, whole, verbose, method, tol, max_iter"

Source: TypeAlias = Subject | str | PathLike[str]


def compare(
    subject: Source | Iterable[Source] | Mapping[str, Source],
    *,
    sizes: Iterable[int] | None = None,
    backends: Iterable[str | Backend] | Mapping[str, str | Backend] | None = None,
    methods: Iterable[str | Method] | Mapping[str, str | Method] | None = None,
    repeats: int | None = None,
    time_limit: float | None = TIME_LIMIT,
    whole: bool = False,
    verbose: bool = False,
    **options: Any,
) -> Comparison:
    """Solve each problem with each method and backend, in a process of its own, and measure that.

    Parameters
    ----------
    subject : a Problem, a market, a file with either, a folder of such files, or a family's name
        Or a list of those, or a dict of them by name.
    sizes : whole numbers, optional
        For a gallery family: about how many unknowns each problem has.
    backends, methods : lists of names or objects, or dicts of them by label, optional
        By default, all the built-in backends, and `long-step`.
    repeats : int, optional
        How often a solve that succeeds is timed. By default up to ten times, within a second.
    time_limit : float or None
        Seconds for each solve, enforced even in the middle of a factorisation.
    verbose : bool
        Print a line as each row is finished.
    whole, **options
        `whole`, `method`, `tol` and `max_iter`, as for `solve`.

    Returns
    -------
    Comparison
        A solve that does not fit, fails or overruns is a row that says so. After Ctrl-C it has the
        rows that were finished, and a `UserWarning` says that.
    """
    study = Study(
        subject, sizes, backends, methods, repeats, time_limit=time_limit, whole=whole, **options
    )
    comparison = study.run(lambda line: print(line, flush=True) if verbose else None)
    if not comparison.complete:
        warnings.warn(study.interruption(comparison), stacklevel=2)
    return comparison


class Study:
    """The solves that were asked for. All that can be checked before the first of them is."""

    def __init__(
        self,
        subject: object,
        sizes: Iterable[int] | None,
        backends: object,
        methods: object,
        repeats: int | None,
        **options: Any,
    ) -> None:
        if refused := options.keys() - OPTIONS.split(", "):
            raise TypeError(f"unknown option {min(refused)!r}; the options are {OPTIONS}")
        if methods is not None and "method" in options:
            raise TypeError("give method or methods, not both")
        require_count("repeats", repeats)
        method = options.pop("method", METHOD)
        check_options(**options)
        self.methods = labelled("method", [method] if methods is None else methods)
        self.backends = labelled("backend", [*BACKENDS] if backends is None else backends)
        self.cases, self.repeats, self.options = cases(subject, sizes), repeats, options
        self.size = len(self.cases) * len(self.methods) * len(self.backends)

    def run(self, show: Callable[[str], object]) -> Comparison:
        rows: list[Trial] = []
        try:
            for case in self.cases:
                for row in self._rows(case):
                    rows.append(row)
                    show(f"[{len(rows)}/{self.size}] {progress_line(row)}")
        except KeyboardInterrupt:
            pass
        return Comparison(tuple(rows), complete=len(rows) == self.size)

    def interruption(self, comparison: Comparison) -> str:
        return (
            f"the study was interrupted, with {len(comparison.rows)} of {self.size} rows finished"
        )

    def _rows(self, case: Case) -> Iterator[Trial]:
        pairs = list(product(self.methods, self.backends))
        try:
            n = unknowns(subject := case.load())
        except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
            if len(self.cases) == 1:
                raise
            for method, backend in pairs:
                yield Trial(
                    None, backend, "failed", message=str(error), problem=case.name, method=method
                )
            return
        for method, backend in pairs:
            blank = Trial(n, backend, "failed", problem=case.name, method=method)
            chosen = {"method": self.methods[method], "backend": self.backends[backend]}
            yield measure_isolated(blank, subject, self.repeats, self.options | chosen)
