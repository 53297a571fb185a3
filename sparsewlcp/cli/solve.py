"""Solve a weighted LCP from a MATLAB, NumPy or Matrix Market file."""

import argparse
import sys
from pathlib import Path

import numpy as np

from sparsewlcp import plots
from sparsewlcp.cli import common
from sparsewlcp.cli.common import Exit
from sparsewlcp.cli.terminal import complain, emit, live_status, show_summary
from sparsewlcp.files import solutions, systems
from sparsewlcp.files.checks import extension
from sparsewlcp.files.labels import counted
from sparsewlcp.files.output import staging_folder, whole_or_nothing
from sparsewlcp.files.problems import VECTORS, read_problem, siblings
from sparsewlcp.files.text import is_number
from sparsewlcp.problem.result import Record, Result
from sparsewlcp.solver import solve_once
from sparsewlcp.solver.problem import Problem
from sparsewlcp.solver.verbose import HEADER, table_row

MEANINGS = ("s = M x + q", "the weights, x s = w", "lower bounds", "upper bounds", "the start")
SHOWN_ENTRIES = 6
REMEDY = "try --whole --method long-step, on a problem without x0"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=common.path,
        metavar="FILE",
        help=".mat or .npz with M, q and optionally w, lower, upper, x0; or M as .mtx",
    )
    group = parser.add_argument_group(
        "vectors", "Each is a file (.mtx, .npy, .npz, .mat, text) or a number, and overrides FILE."
    )
    for name, meaning in zip(VECTORS, MEANINGS, strict=True):
        group.add_argument(f"--{name}", type=_number_or_path, metavar="VECTOR", help=meaning)
    common.add_solver_flags(parser)
    group = common.add_output_flags(
        parser, out=("FILE", "write x and s (.npz, .mat, .csv, .mtx)"), plot="the convergence"
    )
    about = "write S + X M and a of each iteration, as Matrix Market files"
    group.add_argument("--save-systems", type=common.path, metavar="DIR", help=about)


def run(args: argparse.Namespace) -> Exit:
    options = common.solver_options(args)
    vectors = {name: getattr(args, name) for name in VECTORS}
    if args.out:
        extension(args.out, solutions.EXTENSIONS)
    inputs = [args.file, *siblings(args.file).values(), *vectors.values()]
    folder = args.save_systems
    outputs = common.plan_outputs([args.out] if args.out else [], args.plot, inputs, folder)
    if folder:
        systems.check_folder(folder, outputs)

    with live_status(f"Reading {args.file}", args.quiet):
        problem = read_problem(args.file, **vectors)
    options["callback"] = None if args.quiet else _show_iteration
    if folder:
        with staging_folder(folder / "draft") as scratch:
            result = solve_once(problem, writer := systems.SystemWriter(scratch), **options)
            saved = _write(args, result, outputs, writer.files)
        if not saved:
            complain("warning", f"no system was saved, as the solve took no Newton step; {REMEDY}")
    else:
        saved = _write(args, result := problem.solve(**options), outputs, [])

    if args.json:
        size = {"n": problem.n, "nonzeros": problem.M.nnz}
        common.print_json(common.result_summary(result) | size | {"files": [*outputs, *saved]})
    elif not args.quiet:
        emit(sys.stderr, "\n" if result.history else "")
        in_folder = [f"{counted(len(saved) // 2, 'system')} in {folder}"] * bool(saved)
        _show(problem, result, [*map(str, outputs), *in_folder])
    return common.conclude(result, result.success)


def _write(
    args: argparse.Namespace, result: Result, outputs: list[Path], staged: list[Path]
) -> list[Path]:
    """Write the outputs and move the `staged` systems, all or none. Return where those now are."""
    saved = [args.save_systems / file.name for file in staged]
    with whole_or_nothing(*saved, *outputs) as drafts:
        for file, draft in zip(staged, drafts, strict=False):
            file.replace(draft)
        if args.out:
            solutions.draft_solution(drafts[len(saved)], result)
        if args.plot:
            plots.convergence_figure(result).savefig(drafts[-1])
    return saved


def _number_or_path(text: str) -> float | Path:
    return float(text) if is_number(text) else common.path(text)


def _show_iteration(record: Record) -> None:
    emit(sys.stderr, f"{HEADER}\n" * (record.iteration == 1) + f"{table_row(record)}\n")


def _show(problem: Problem, result: Result, wrote: list[str]) -> None:
    below, above = np.isfinite(problem.lower), np.isfinite(problem.upper)
    kinds = {"weighted": problem.w > 0, "free": ~below & ~above, "bounded above": above}
    size = [counted(problem.n, "unknown"), counted(problem.M.nnz, "nonzero")]
    size += [f"{mask.sum():,} {kind}" for kind, mask in kinds.items() if mask.any()]
    facts = {
        "problem": ", ".join(size),
        "solver": common.solver_line(result),
        "residual": f"{result.residual:.1e}",
    }
    shown = {"x": result.x, "s": result.s} if result.success else {"proof": result.certificate}
    for name, vector in shown.items():
        if vector is not None:
            entries = [f"{entry + 0:.6g}" for entry in vector[:SHOWN_ENTRIES]]
            facts[name] = ", ".join(entries) + ", ..." * (vector.size > SHOWN_ENTRIES)
    show_summary(result.status, result.success, facts | {"wrote": ", ".join(wrote)})
