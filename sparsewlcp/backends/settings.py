"""A backend's settings: their checks, and their text, as in `gmres:restart=50:tol=1e-8`."""

from collections.abc import Collection
from dataclasses import fields, is_dataclass
from numbers import Integral, Real
from typing import Any

from sparsewlcp.backends.protocol import Backend


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")


def require_count(name: str, value: object) -> None:
    if value is None:
        return
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise TypeError(f"{name} must be a whole number, but it is {value!r}")
    if int(value) < 1:
        raise ValueError(f"{name} must be 1 or more, but it is {value}")


def require_tolerance(value: object) -> None:
    if value is None:
        return
    if not isinstance(value, Real) or isinstance(value, bool):
        raise TypeError(f"tol must be a number, but it is {value!r}")
    if not 0 < float(value) < 1:
        raise ValueError(f"tol must lie between 0 and 1, but it is {value}")


def with_settings(kind: Any, texts: list[str]) -> Backend:
    """A backend of this class, from texts like `restart=50`."""
    known, settings = list(_defaults(kind)), {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        name = name.replace("-", "_")
        if not known:
            raise ValueError(f"the {kind.name} backend has no settings, but was given {text!r}")
        if not equals:
            raise ValueError(f"write {text!r} as SETTING=VALUE; {kind.name} has {', '.join(known)}")
        require_choice(f"{kind.name} setting", name, known)
        if name in settings:
            raise ValueError(f"the setting {name} of {kind.name} is given twice")
        settings[name] = _number_or_text(value)
    backend: Backend = kind(**settings)
    return backend


def settings_text(choice: object) -> str:
    """What follows the name: each number or word in a dataclass that is not its default."""
    defaults = _defaults(choice) if is_dataclass(choice) else {}
    settings = {name: getattr(choice, name, None) for name in defaults}
    return "".join(
        f":{name}={value}"
        for name, value in settings.items()
        if isinstance(value, str | Real) and value != defaults[name]
    )


def _defaults(kind: Any) -> dict[str, Any]:
    return {
        each.name: each.default
        for each in fields(kind)
        if each.init and each.repr and each.name != "name"
    }


def _number_or_text(text: str) -> object:
    try:
        number = float(text)
    except ValueError:
        return text
    return int(number) if number.is_integer() else number
