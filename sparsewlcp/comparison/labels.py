"""The names under which a study shows its problems, methods and backends."""

from collections.abc import Iterable, Mapping
from itertools import count
from typing import Any

from sparsewlcp.backends.settings import settings_text
from sparsewlcp.solver.options import check_options


def labelled(option: str, given: Any) -> dict[str, Any]:
    """The choices for this option, checked. Unless labelled, each goes by its name and settings."""
    choices = listed(f"{option}s", given.values() if isinstance(given, Mapping) else given)
    names = [getattr(check_options(**{option: choice}), option).name for choice in choices]
    labels = [
        _label(c, name, names.count(name) > 1) for c, name in zip(choices, names, strict=True)
    ]
    if isinstance(given, Mapping):
        labels = [str(label) for label in given]
    return dict(zip(distinct(labels), choices, strict=True))


def _label(choice: Any, name: str, is_shared: bool) -> str:
    """An object of the caller's own goes by its name alone, unless another has that too."""
    if isinstance(choice, str):
        return choice
    is_ours = type(choice).__module__.startswith("sparsewlcp.")
    return f"{name}{settings_text(choice)}" if is_ours or is_shared else name


def distinct(labels: list[str]) -> list[str]:
    """With a number after each that comes again, lest two be taken for one."""
    taken: dict[str, None] = {}
    for label in labels:
        numbered = (f"{label} ({k})" for k in count(2))
        taken[next(n for n in numbered if n not in taken) if label in taken else label] = None
    return list(taken)


def listed(name: str, given: Any) -> list[Any]:
    """One item stands for a list of it."""
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not items:
        raise ValueError(f"{name} must not be empty")
    return items
