"""What the commands share: exit codes, flags, output files and the final report."""

import argparse
import json
import math
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path
from typing import Any

from sparsewlcp import plots
from sparsewlcp.backends import BACKENDS
from sparsewlcp.cli.terminal import complain, emit
from sparsewlcp.files.labels import counted
from sparsewlcp.files.output import check_outputs
from sparsewlcp.problem.messages import explain
from sparsewlcp.problem.result import Result
from sparsewlcp.solver.options import OptionError, check_options
from sparsewlcp.solver.portfolio import METHODS


class Exit(IntEnum):
    SOLVED = 0
    UNSOLVED = 1
    BAD_INPUT = 2


BACKEND_HELP = f"{', '.join(BACKENDS)}; settings follow, as in gmres:preconditioner=ilu:restart=50"
SOLVER_FLAGS: dict[str, dict[str, Any]] = {
    "method": {"choices": METHODS, "metavar": "NAME", "help": "%(choices)s (default: auto)"},
    "backend": {"metavar": "NAME", "help": f"{BACKEND_HELP} (default: auto)"},
    "tol": {"type": float, "help": "the largest residual that counts as solved"},
    "max_iter": {"type": int, "metavar": "N", "help": "stop after this many iterations"},
    "time_limit": {"type": float, "metavar": "SECONDS", "help": "stop after solving this long"},
    "whole": {
        "action": "store_true",
        "default": None,
        "help": "hand the backend the whole Newton matrix, with nothing presolved or eliminated",
    },
}


def add_solver_flags(parser: argparse.ArgumentParser, omit: Collection[str] = ()) -> None:
    group = parser.add_argument_group("solver")
    for name, settings in SOLVER_FLAGS.items():
        if name not in omit:
            group.add_argument(flag(name), **settings)


def solver_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options that were given, checked before any file is read."""
    options = {k: v for k in SOLVER_FLAGS if (v := getattr(args, k, None)) is not None}
    with options_as_flags():
        check_options(**options)
    return options


@contextmanager
def options_as_flags() -> Iterator[None]:
    try:
        yield
    except OptionError as error:
        raise ValueError(f"{flag(error.option)} {error.complaint}") from None


def add_output_flags(
    parser: argparse.ArgumentParser, *, out: tuple[str, str], plot: str, several: bool = False
) -> argparse._ArgumentGroup:
    """Add --out, given its placeholder and help, --plot, --json and --quiet."""
    group = parser.add_argument_group("output")
    action = "append" if several else "store"
    group.add_argument("--out", type=path, action=action, metavar=out[0], help=out[1])
    group.add_argument("--plot", type=path, metavar="FILE", help=f"draw {plot} (.png, .pdf, .svg)")
    group.add_argument("--json", action="store_true", help="print the summary as JSON")
    group.add_argument("--quiet", action="store_true", help="show no progress and no summary")
    return group


def path(text: str) -> Path:
    """An empty path is usually an unset shell variable, and must not mean the current folder."""
    if not text:
        raise argparse.ArgumentTypeError("the path is empty")
    return Path(text)


def plan_outputs(
    files: Sequence[Path], plot: Path | None, inputs: Iterable[object], folder: Path | None = None
) -> list[Path]:
    """The files of a run, with the plot last. Any that could not be written is refused now."""
    if plot:
        plots.check_can_draw(plot)
    outputs = [*files, plot] if plot else [*files]
    check_outputs(outputs, inputs=[p for p in inputs if isinstance(p, Path)], new_folder=folder)
    return outputs


def result_summary(result: Result) -> dict[str, Any]:
    names = ("status", "success", "message", "residual", "iterations", "backend", "seconds")
    return {name: getattr(result, name) for name in (*names, "method")}


def solver_line(result: Result) -> str:
    steps = counted(result.iterations, "iteration")
    seconds = f"{result.seconds:.2f}" if result.seconds >= 0.1 else f"{result.seconds:.3f}"
    backend = f", backend {result.backend}" if result.work.factorisations else ""
    return f"{steps} in {seconds} s, method {result.method}{backend}"


def conclude(result: Result, success: bool) -> Exit:
    """Say why a problem is not solved, even when asked to be quiet."""
    if not success:
        reason = result.reason
        complain("not solved", explain(reason, spell=flag) if reason else result.message)
    return Exit.SOLVED if success else Exit.UNSOLVED


def print_json(summary: Mapping[str, Any] | Sequence[Any]) -> None:
    """Print strict JSON, in ASCII, with null for NaN and infinity."""
    emit(sys.stdout, json.dumps(_plain(summary), indent=2, allow_nan=False) + "\n")


def _plain(value: Any) -> Any:
    match value:
        case Mapping():
            return {key: _plain(item) for key, item in value.items()}
        case list() | tuple():
            return [_plain(item) for item in value]
        case float():
            return value if math.isfinite(value) else None
        case Path():
            return str(value)
    return _plain(value.tolist()) if hasattr(value, "tolist") else value


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
