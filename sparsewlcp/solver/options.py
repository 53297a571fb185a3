"""The options of a solve, checked."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import repeat
from numbers import Integral, Real
from operator import is_
from typing import Any

from sparsewlcp.backends import BACKENDS, Backend, backend_named
from sparsewlcp.backends.settings import require_choice
from sparsewlcp.lazy import lazy
from sparsewlcp.methods import Method
from sparsewlcp.problem.result import Record
from sparsewlcp.problem.work import Observer
from sparsewlcp.solver.portfolio import FOREST_PIVOTS, METHODS, ROOM, Portfolio, portfolio_of

TOL = 1e-9


class OptionError(ValueError):
    """An option is out of range. Its name is kept apart, for the command line to spell."""

    def __init__(self, option: str, complaint: str) -> None:
        super().__init__(option, complaint)
        self.option, self.complaint = option, complaint

    def __str__(self) -> str:
        return f"{self.option} {self.complaint}"


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `solve`, with names turned into objects."""

    method: Portfolio
    backend: Backend
    tol: float
    max_iter: int | None
    time_limit: float
    callback: Callable[[Record], object] | None
    verbose: bool
    whole: bool
    observer: Observer | None = None  # which only the command line has

    @lazy
    def is_watched(self) -> bool:
        return self.verbose or self.callback is not None

    @lazy
    def is_plain(self) -> bool:
        """Whether a solve begins with active sets where it can, and nobody follows it."""
        return (
            (self.method is METHODS["auto"] or self.method is METHODS["active-set"])
            and type(self.backend) is BACKENDS["auto"]
            and not (self.whole or self.is_watched or self.observer)
            and (self.max_iter is None or self.max_iter >= ROOM)
        )

    @property
    def allow_forest_pivots(self) -> bool:
        """Whether a linear market may use its own method: if named, or if nothing else was."""
        automatic = self.method is METHODS["auto"] and type(self.backend) is BACKENDS["auto"]
        return (automatic and not self.whole) or self.method is METHODS[FOREST_PIVOTS]

    def check_is_general(self, nonlinear: bool = False) -> None:
        """Refuse the method that only linear markets have, and one for another kind of problem."""
        if self.method is METHODS[FOREST_PIVOTS]:
            complaint = "is for linear and quasi-linear markets without caps; use auto"
            raise OptionError("method", f"{FOREST_PIVOTS} {complaint}")
        if not nonlinear:
            self.check_is_linear()

    def check_is_linear(self) -> None:
        if not self.method.attempts:
            raise OptionError("method", f"{self.method.name} is for nonlinear problems; use auto")

    def check_takes_weights(self, fact: str) -> None:
        """Refuse a method that takes no weights. `fact` says where they are."""
        if not self.method.takes_weights:
            complaint = f"takes no positive weights, but {fact}; use auto"
            raise OptionError("method", f"{self.method.name} {complaint}")


def check_options(
    *,
    method: str | Method = "auto",
    backend: str | Backend = "auto",
    tol: float = TOL,
    max_iter: int | None = None,
    time_limit: float | None = None,
    callback: Callable[[Record], object] | None = None,
    verbose: bool = False,
    whole: bool = False,
    **unknown: object,
) -> Options:
    """Fill in the defaults, and name any option that is wrong."""
    if unknown:
        known = ", ".join(check_options.__kwdefaults__ or ())
        raise TypeError(
            f"unknown option {next(iter(unknown))!r}; the options are {known}. Data and x0 go to "
            "Problem, and a method's settings to its class, as in CorrectorPredictor(theta=0.1)"
        )
    _require_type("tol", tol, Real, "a number")
    if not 0 < tol < math.inf:
        raise OptionError("tol", f"must be positive and finite, but it is {tol}")
    for name, limit, kind, noun in (
        ("max_iter", max_iter, Integral, "a whole number"),
        ("time_limit", time_limit, Real, "a number of seconds"),
    ):
        if limit is not None:
            _require_type(name, limit, kind, noun)
            if not limit >= 0:
                raise OptionError(name, f"must be zero or more, but it is {limit}")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function, but it is {callback!r}")
    if whole not in (True, False):
        raise TypeError(f"whole must be True or False, but it is {whole!r}")
    _require_name_or_object("method", method, Method, "with `iterates`")
    _require_name_or_object("backend", backend, Backend, "with `name` and `analyse`")
    if isinstance(method, str):
        require_choice("method", method, METHODS)
    if whole and method == FOREST_PIVOTS:
        raise OptionError(
            "whole", f"is for a Newton matrix, and {FOREST_PIVOTS} has none; use long-step"
        )
    return Options(
        METHODS[method] if isinstance(method, str) else portfolio_of(method),
        backend_named(backend) if isinstance(backend, str) else backend,
        float(tol),
        max_iter,
        math.inf if time_limit is None else float(time_limit),
        callback,
        bool(verbose),
        bool(whole),
    )


def check_exact_options(subject: str, **options: Any) -> Options:
    """For a model whose stages rely on exact answers."""
    checked = check_options(**options)
    if not checked.method.exact:
        raise OptionError(
            "method", f"must be an exact one for {subject}, such as auto or long-step"
        )
    return checked


def _require_type(name: str, value: object, kind: type, noun: str) -> None:
    if not isinstance(value, kind) or isinstance(value, bool):
        raise TypeError(f"{name} must be {noun}, but it is {value!r}")


def _require_name_or_object(name: str, choice: Any, kind: type, has: str) -> None:
    if isinstance(choice, type):
        raise TypeError(f"{name} must be a name or a {name} object: pass {choice.__name__}()")
    if not isinstance(choice, str) and not isinstance(choice, kind):
        raise TypeError(f"{name} must be a name or a {name} object {has}, but it is {choice!r}")


_DEFAULTS, _KEYWORDS = check_options(), dict(check_options.__kwdefaults__ or {})


def checked(options: dict[str, Any]) -> Options:
    """`check_options`, but at once for the defaults."""
    are_defaults = not options or all(
        map(is_, options.values(), map(_KEYWORDS.get, options, repeat(_KEYWORDS)))
    )
    return _DEFAULTS if are_defaults else check_options(**options)
