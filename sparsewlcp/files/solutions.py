"""Writing the result of a solve."""

from pathlib import Path
from typing import Any

import numpy as np

from sparsewlcp.files import matrix_market
from sparsewlcp.files.checks import AnyPath, extension
from sparsewlcp.files.output import check_outputs, whole_or_nothing
from sparsewlcp.files.problems import CONTAINERS
from sparsewlcp.files.text import write_csv
from sparsewlcp.problem.result import Result

EXTENSIONS = (*CONTAINERS, ".csv", *matrix_market.EXTENSIONS)


def write_solution(path: AnyPath, result: Result) -> None:
    """Write x, s, the status, the residual and any certificate, as .npz, .mat, .csv or .mtx."""
    path = Path(path)
    extension(path, EXTENSIONS)
    check_outputs([path])
    with whole_or_nothing(path) as (draft,):
        draft_solution(draft, result)


def draft_solution(path: Path, result: Result) -> None:
    vectors = {"x": result.x, "s": result.s}
    if result.certificate is not None:
        vectors["certificate"] = result.certificate
    verdict: dict[str, Any] = {"status": str(result.status), "residual": float(result.residual)}
    if (ending := extension(path, EXTENSIONS)) in CONTAINERS:
        CONTAINERS[ending].write(path, {**vectors, **verdict})
    elif ending == ".csv":
        repeated = {name: np.broadcast_to(value, result.x.shape) for name, value in verdict.items()}
        write_csv(path, vectors | repeated)
    else:
        table = np.column_stack([*vectors.values()])
        matrix_market.write(path, table, columns=" ".join(vectors), **verdict)
