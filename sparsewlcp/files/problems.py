"""Reading and writing whole problems."""

from collections.abc import Collection
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from sparsewlcp.files import matlab, matrix_market, npz
from sparsewlcp.files.checks import (
    MAX_ROWS_WITHOUT_DATA,
    VERSION,
    VERSION_NAME,
    AnyPath,
    blaming,
    check_version,
    extension,
)
from sparsewlcp.files.lookalikes import warn_of_lookalikes
from sparsewlcp.files.output import check_outputs, whole_or_nothing
from sparsewlcp.files.text import open_bytes, text_stream
from sparsewlcp.files.unpacking import load
from sparsewlcp.files.vectors import read_numbers
from sparsewlcp.problem.data import WLCP
from sparsewlcp.solver.problem import Problem

Source: TypeAlias = AnyPath | ArrayLike | None

VECTORS = ("q", "w", "lower", "upper", "x0")
CONTAINERS = {".mat": matlab, ".npz": npz}
EXTENSIONS = (*CONTAINERS, *matrix_market.EXTENSIONS)


def read_problem(
    path: AnyPath,
    *,
    q: Source = None,
    w: Source = None,
    lower: Source = None,
    upper: Source = None,
    x0: Source = None,
) -> Problem:
    """Read a problem from a .mat, .npz, .mtx, .mtx.gz or .mtx.bz2 file.

    Parameters
    ----------
    path : path
        A .mat or .npz file holds M, q and optionally w, lower, upper and x0, in any letter case.
        A Matrix Market file holds M.
    q, w, lower, upper, x0 : paths or values, optional
        These override what the file holds. A vector's file is Matrix Market, .npy, plain text,
        or a .mat or .npz file with a variable of that name.

    Raises
    ------
    ValueError
        If the content is wrong. The message names the file.
    OSError
        If a file cannot be opened.
    """
    path = Path(path)
    given = zip(VECTORS, (q, w, lower, upper, x0), strict=True)
    sources: dict[str, Any] = {name: source for name, source in given if source is not None}
    if (ending := extension(path, EXTENSIONS)) in CONTAINERS:
        variables, found = _read_container(path, ["M", *(v for v in VECTORS if v not in sources)])
    else:
        with blaming(path), open_bytes(path, "rb") as stream, text_stream(stream) as text:
            M, notes = matrix_market.read(text, "M")
        variables, found = {"M": M}, ["M"]
        listed = notes.get("vectors", "").split() if VERSION_NAME in notes else []
        sources = {name: file for name, file in siblings(path).items() if name in listed} | sources
    files = {name: Path(s) for name, s in sources.items() if isinstance(s, str | PathLike)}
    n = max(np.shape(variables.get("M", ())), default=0)
    variables |= sources | {name: _read_vector(file, name, n) for name, file in files.items()}
    with blaming(path, *files.values()):
        if "q" not in variables and ending not in CONTAINERS:
            raise ValueError("a Matrix Market file holds only M; give q too (--q, or q= in Python)")
        _require(["M", "q"], variables, found)
        _check_matrix(variables)
        problem = Problem(**variables)
    warn_of_lookalikes(path, found, variables)
    return problem


def write_problem(path: AnyPath, problem: WLCP) -> None:
    """Write `problem`, whole or not at all, as .mat, .npz, .mtx, .mtx.gz or .mtx.bz2.

    Beside `name.mtx` go `name_q.mtx`, `name_w.mtx` and so on, which `read_problem` finds again.
    """
    if not isinstance(problem, WLCP):
        raise TypeError(f"problem must be a Problem, but it is a {type(problem).__name__}")
    path = Path(path)
    ending = extension(path, EXTENSIONS)
    vectors = {name: v for name in VECTORS if (v := getattr(problem, name)) is not None}
    paths = [path, *(file for name, file in siblings(path).items() if name in vectors)]
    check_outputs(paths)
    with whole_or_nothing(*paths) as (draft, *vector_drafts):
        if ending in CONTAINERS:
            CONTAINERS[ending].write(draft, {"M": problem.M, **vectors})
        else:
            matrix_market.write(draft, problem.M, vectors=" ".join(vectors))
            for vector_draft, vector in zip(vector_drafts, vectors.values(), strict=True):
                matrix_market.write(vector_draft, vector[:, None])


def siblings(path: Path) -> dict[str, Path]:
    """Where the vectors of a Matrix Market problem go. Other formats have no such files."""
    if (ending := extension(path, EXTENSIONS)) in CONTAINERS:
        return {}
    stem, tail = path.name[: -len(ending)], path.name[-len(ending) :]
    return {name: path.with_name(f"{stem}_{name}{tail}") for name in VECTORS}


def _read_container(path: Path, wanted: list[str]) -> tuple[dict[str, Any], list[str]]:
    with blaming(path), path.open("rb") as stream:
        container = CONTAINERS[extension(path, CONTAINERS)]
        variables, found = container.read(stream, [*wanted, VERSION_NAME])
        check_version(variables.pop(VERSION_NAME, VERSION))
    # MATLAB users write [] for an argument that they leave out.
    left_out = [name for name in VECTORS[1:] if np.shape(variables.get(name)) == (0, 0)]
    return {name: value for name, value in variables.items() if name not in left_out}, found


def _read_vector(path: Path, name: str, n: int) -> Any:
    if path.suffix.lower() in CONTAINERS:
        # The x of an earlier solution is the natural warm start.
        variables, found = _read_container(path, [name, "x"] if name == "x0" else [name])
        if "x" in variables:
            return variables["x"]
        with blaming(path):
            _require([name], variables, found)
        return variables[name]
    source, data, kind = load(path)
    with blaming(source):
        if kind == "npy":
            return npz.read_array(name, BytesIO(data), len(data))
        if kind not in ("", "mtx"):
            raise ValueError(f"this {kind} file is not read as a vector; save it as CSV or .npy")
        text = text_stream(BytesIO(data))
        is_matrix_market = text.readline().lstrip().lower().startswith(matrix_market.BANNER)
        text.seek(0)
        if is_matrix_market:
            return matrix_market.read(text, name)[0]
        return read_numbers(text, source, name, n)


def _require(names: list[str], variables: Collection[str], found: list[str]) -> None:
    if missing := [name for name in names if name not in variables]:
        listing = ", ".join(found[:20]) + ", ..." * (len(found) > 20) or "nothing"
        raise ValueError(
            f"no variable named {' or '.join(missing)}; found {listing}; rename or add one"
        )


def _check_matrix(variables: dict[str, Any]) -> None:
    """Refuse a sparse M for its shape alone, before anything of that size is allocated."""
    if not sp.issparse(M := variables["M"]):
        return
    if M.shape[0] != M.shape[1]:
        raise ValueError(f"M must be square, but its shape is {M.shape}")
    numbers = sum(map(np.size, variables.values()))
    if M.shape[0] > MAX_ROWS_WITHOUT_DATA + 2 * numbers:
        problem = f"M claims {M.shape[0]:,} rows, but the problem has {numbers:,} numbers"
        raise ValueError(f"{problem}; correct its shape")
