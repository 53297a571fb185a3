"""Writing the Newton systems of a solve, to be studied elsewhere."""

from collections import Counter
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Matrix, Vector
from sparsewlcp.files import matrix_market
from sparsewlcp.files.output import check_outputs, unwritable
from sparsewlcp.problem.work import Equations

PREFIX = "iteration-"


def check_folder(folder: Path, outputs: list[Path]) -> None:
    """The systems of two runs must not mix, and those of the first must not be lost."""
    check_outputs([folder / f"{PREFIX}.mtx"], new_folder=folder)
    if any(folder.glob(f"{PREFIX}*.mtx")):
        raise ValueError(f"{folder} has the systems of another run; remove them, or name another")
    for path in outputs:
        if path.match(f"{PREFIX}*.mtx") and path.parent.resolve() == folder.resolve():
            raise unwritable(path, "such names are for the saved systems")


class SystemWriter:
    """An observer of a solve. It writes each system at once, so that none is kept in memory."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.files: list[Path] = []
        self._counts: Counter[int] = Counter()  # of the systems in each iteration

    def __call__(self, equations: Equations) -> None:
        self._counts[k := equations.iteration] += 1
        stem, (A, a) = f"{PREFIX}{k:04}-{self._counts[k]}", _as_in_the_paper(equations)
        files = self.folder / f"{stem}.mtx", self.folder / f"{stem}_a.mtx"
        matrix_market.write(files[0], A, holds="S + X M", iteration=k)
        matrix_market.write(files[1], a[:, None], holds="a", iteration=k)
        self.files += files


def _as_in_the_paper(equations: Equations) -> tuple[Matrix, Vector]:
    """X (M + D) and X rhs, where X has x − lower for an unknown with only that bound, and else 1.

    An unknown that is to stay on its bound has the row Δx_i = 0.
    """
    _, problem, x, D, rhs = equations
    active, distance = np.isinf(D), x - problem.lower
    X = np.where((distance > 0) & np.isfinite(distance) & np.isinf(problem.upper), distance, 1)
    X[active] = 0
    A = sp.diags_array(X) @ problem.M + sp.diags_array(np.where(active, 1, X * D))
    return sp.csr_array(A), np.where(active, 0, X * rhs)
