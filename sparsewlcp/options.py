"""The options of a solve, checked."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeVar

from sparsewlcp.backends import BACKENDS, Backend
from sparsewlcp.methods import METHODS, Method
from sparsewlcp.result import Record

Strategy = TypeVar("Strategy")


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

    method: Method
    backend: Backend
    tol: float
    max_iter: int | None
    time_limit: float
    callback: Callable[[Record], object] | None
    verbose: bool

    @property
    def are_automatic(self) -> bool:
        """Whether neither a method nor a backend was named, so that a model may use its own."""
        return type(self.method) is METHODS["auto"] and type(self.backend) is BACKENDS["auto"]

    def check_takes_weights(self, fact: str) -> None:
        """Refuse a method that says that it takes no weights. `fact` says where they are."""
        if not getattr(self.method, "takes_weights", True):
            name = getattr(self.method, "name", "")
            raise OptionError("method", f"{name} takes no positive weights, but {fact}; use auto")


def check_options(
    *,
    method: str | Method = "auto",
    backend: str | Backend = "auto",
    tol: float = 1e-9,
    max_iter: int | None = None,
    time_limit: float | None = None,
    callback: Callable[[Record], object] | None = None,
    verbose: bool = False,
    **unknown: object,
) -> Options:
    """Fill in the defaults, and name any option that is wrong."""
    if unknown:
        raise TypeError(
            f"unknown option {next(iter(unknown))!r}; the options are "
            + ", ".join(Options.__dataclass_fields__)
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
    return Options(
        _strategy("method", method, METHODS, Method),
        _strategy("backend", backend, BACKENDS, Backend),
        float(tol),
        max_iter,
        math.inf if time_limit is None else float(time_limit),
        callback,
        bool(verbose),
    )


def check_exact_options(subject: str, **options: Any) -> Options:
    """For a model whose stages rely on exact answers."""
    checked = check_options(**options)
    if not checked.method.exact:
        raise OptionError("method", f"must be an exact one for {subject}: auto or long-step")
    return checked


def _require_type(name: str, value: object, kind: type, noun: str) -> None:
    if not isinstance(value, kind) or isinstance(value, bool):
        raise TypeError(f"{name} must be {noun}, but it is {value!r}")


def _strategy(
    name: str, choice: Any, known: Mapping[str, Callable[[], Strategy]], protocol: type
) -> Strategy:
    if isinstance(choice, str):
        if choice not in known:
            raise ValueError(f"unknown {name} {choice!r}; choose from {', '.join(known)}")
        return known[choice]()
    if isinstance(choice, type) or not isinstance(choice, protocol):
        raise TypeError(f"{name} must be a name or a {name} object, but it is {choice!r}")
    strategy: Any = choice
    return strategy
