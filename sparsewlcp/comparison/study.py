"""`compare`: every backend on every size."""

from collections.abc import Iterable, Iterator
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

from sparsewlcp.backends import BACKENDS, Backend
from sparsewlcp.comparison.families import FAMILIES, Family, find_family
from sparsewlcp.comparison.report import Comparison
from sparsewlcp.comparison.trial import Subject, Trial, as_problem, measure_isolated, unknowns
from sparsewlcp.files.problems import EXTENSIONS, read_problem
from sparsewlcp.markets import read_market
from sparsewlcp.solver.options import check_options
from sparsewlcp.solver.problem import Problem

TIME_LIMIT = 60.0
METHOD = "long-step"  # its iterations depend least on the backend, so they compare like with like


def compare(
    subject: Subject | str | PathLike[str],
    *,
    sizes: Iterable[int] | None = None,
    backends: Iterable[str | Backend] | None = None,
    time_limit: float | None = TIME_LIMIT,
    whole: bool = False,
    **options: Any,
) -> Comparison:
    """Solve with each backend, in a process of its own, and measure what it costs.

    Parameters
    ----------
    subject : a Problem, a market, the path of a file with either, or a gallery family's name
    sizes : whole numbers, optional
        For a family: about how many unknowns each problem has.
    backends : names or backend objects, optional
        All the built-in ones unless given.
    time_limit : float or None
        Seconds for each solve, enforced even in the middle of a factorisation.
    whole : bool
        Hand each backend the n × n Newton matrix, or its definite form if it takes no other.
        Otherwise it gets what presolve and elimination leave, which for a market is far less.
    **options
        `method`, `tol` and `max_iter`, as for `solve`. The method is `long-step` unless given.

    Returns
    -------
    Comparison
        A backend that does not fit, fails or overruns is a row that says so.
    """
    if isinstance(subject, str | PathLike):
        title = str(subject)
    else:
        title = "problem" if isinstance(subject, Problem) else "market"
    rows = trials(subject, sizes, backends, whole, time_limit=time_limit, **options)
    return Comparison(title, tuple(rows))


def trials(
    subject: object,
    sizes: Iterable[int] | None,
    backends: Iterable[str | Backend] | None,
    whole: bool = False,
    **options: Any,
) -> Iterator[Trial]:
    """The rows of `compare`, each as soon as it is measured."""
    if refused := options.keys() - {"method", "tol", "max_iter", "time_limit"}:
        raise TypeError(
            f"unknown option {min(refused)!r}; the options are "
            "sizes, backends, time_limit, whole, method, tol, max_iter"
        )
    options = {"method": METHOD} | options
    chosen = _listed("backends", BACKENDS if backends is None else backends)
    for backend in chosen:
        check_options(backend=backend, **options)
    for instance in _instances(subject, sizes):
        # What has no whole problem is refused here, and not in each backend's process.
        n = as_problem(instance).n if whole else unknowns(instance)
        for backend in chosen:
            yield measure_isolated(instance, n, whole, backend=backend, **options)


def _instances(subject: object, sizes: Iterable[int] | None) -> Iterable[Subject]:
    if isinstance(subject, str) and (family := find_family(subject)):
        return map(family.build, _sizes(family, sizes))
    if isinstance(subject, str | PathLike) and not Path(subject).exists():
        raise ValueError(f"{subject} is neither a file nor one of {', '.join(FAMILIES)}")
    if not isinstance(subject, str | PathLike | Subject):
        raise TypeError(
            "subject must be a Problem, a market, a path or a family's name, "
            f"but it is a {type(subject).__name__}"
        )
    if sizes is not None:
        raise ValueError("sizes apply only to a gallery family")
    if isinstance(subject, Subject):
        return [subject]
    is_problem = Path(subject).name.lower().endswith(EXTENSIONS)
    return [read_problem(subject) if is_problem else read_market(subject)]


def _sizes(family: Family, sizes: Iterable[int] | None) -> list[int]:
    listed = _listed("sizes", family.sizes if sizes is None else sizes)
    for size in listed:
        if not isinstance(size, Integral) or not 1 <= int(size) <= family.largest:
            raise ValueError(
                f"sizes must be whole numbers from 1 to {family.largest:,}, but one is {size!r}"
            )
    return [int(size) for size in listed]


def _listed(name: str, given: Any) -> list[Any]:
    """One item stands for a list of it."""
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not items:
        raise ValueError(f"{name} must not be empty")
    return items
