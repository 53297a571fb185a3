"""Plug-ins for modelling libraries. Each needs the extra of its name, and is imported by hand."""

from importlib.util import find_spec
from typing import Any

from sparsewlcp.problem.messages import explain
from sparsewlcp.problem.result import Result


def require_extra(name: str) -> None:
    if find_spec(name) is None:
        raise ModuleNotFoundError(
            f"this interface needs {name}: pip install 'sparsewlcp[{name}]'", name=name
        )


def message_without_start(result: Result) -> str:
    """For a modeller, who has no x0 to pass."""
    reason = result.reason
    return explain(reason._replace(takes_start=False)) if reason else result.message


def options_left(options: dict[str, Any], result: Result) -> dict[str, Any]:
    """The options, with what a solve has used taken off their limits."""
    used = {"max_iter": result.iterations, "time_limit": result.seconds}
    limits = [name for name in used if options.get(name) is not None]
    return options | {name: max(options[name] - used[name], 0) for name in limits}
