"""A second thread, for two calls that spend their time in kernels."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, Self, TypeAlias

Map: TypeAlias = Callable[..., list[Any]]  # like `map`, but it returns a list

SHARED_FROM = 150_000  # entries in a pass, from which a second thread saves more than its waking


class Threads:
    """The helper starts with its first call, and ends with the `with` block."""

    def __enter__(self) -> Self:
        self._helper = ThreadPoolExecutor(1)
        return self

    def __exit__(self, *_: object) -> None:
        self._helper.shutdown()

    def for_size(self, size: int) -> Map:
        """From `SHARED_FROM` on, it must be given two items."""
        return self.side_by_side if size >= SHARED_FROM else _in_turn

    def side_by_side(self, function: Callable[..., Any], *arguments: Iterable[Any]) -> list[Any]:
        first, second = zip(*arguments, strict=True)
        try:  # the context carries NumPy's error state
            other = self._helper.submit(copy_context().run, function, *second)
        except RuntimeError:  # no thread is to be had, as once the main one has ended
            self._helper.shutdown(cancel_futures=True)
            return [function(*first), function(*second)]
        return [function(*first), other.result()]


def _in_turn(function: Callable[..., Any], *arguments: Iterable[Any]) -> list[Any]:
    return list(map(function, *arguments))
