"""What `compare` returns, as text, a table, a file or a figure."""

import json
from dataclasses import asdict, astuple, dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from sparsewlcp.backends.settings import require_choice
from sparsewlcp.comparison.curves import Curves, exponent, performance_ratios, solvers, times
from sparsewlcp.comparison.figure import profile_figure, scaling_figure
from sparsewlcp.comparison.layout import Column, aligned, latex_table, text_table
from sparsewlcp.comparison.trial import FIELDS, Trial
from sparsewlcp.files.checks import extension
from sparsewlcp.files.labels import csv_cell, visible
from sparsewlcp.files.output import check_outputs, whole_or_nothing

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

EXTENSIONS = (".csv", ".json", ".tex")
METRICS = [name for name in FIELDS if name.endswith(("seconds", "iterations"))]
METRICS += ["factorisations", "factor_size", "peak_bytes"]


@dataclass(frozen=True, repr=False)
class Comparison:
    """The study that `compare` returns. It prints as a table.

    Attributes
    ----------
    rows : tuple of Trial
        One row for each problem, method and backend, in the order of the solves.
        `help(study.rows[0])` explains the fields of a row.
    complete : bool
        False if Ctrl-C ended the study before its last row.
    """

    rows: tuple[Trial, ...]
    complete: bool = True

    def table(self) -> "pd.DataFrame":
        """The rows as a pandas table."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self.rows), columns=FIELDS)

    def figure(self) -> "Figure":
        """Time against n, for the solves that succeeded. It needs matplotlib.

        Each family has a panel, with fitted exponents. All other problems share one.
        """
        families, singles = times(self.rows)
        if families and not singles:
            return scaling_figure(families)
        together: Curves = {}
        for curves in singles.values():
            for solver, points in curves.items():
                together.setdefault(solver, []).extend(points)
        title = next(iter(singles)) if len(singles) == 1 else f"{len(singles):,} problems"
        return scaling_figure(families | {title: together}, scattered=[title])

    def profile(self, metric: str = "seconds") -> "Figure":
        """Dolan and Moré's performance profile, for a field of the rows. It needs matplotlib.

        Each pair of a method and a backend has a curve: the share of the problems that it solved
        at no more than τ times the least cost of any pair.
        """
        require_choice("metric", metric, METRICS)
        return profile_figure(performance_ratios(self.rows, metric), metric)

    def write(self, path: str | PathLike[str]) -> None:
        """Write the rows as .csv or .json, or their main figures as .tex; whole or not at all."""
        path = Path(path)
        ending = extension(path, EXTENSIONS)
        check_outputs([path])
        if ending == ".csv":
            lines = [FIELDS, *map(astuple, self.rows)]
            text = "".join(",".join(map(_csv_cell, line)) + "\n" for line in lines)
        elif ending == ".tex":
            text = latex_table(self.rows)
        else:
            text = json.dumps([*map(asdict, self.rows)], indent=2) + "\n"
        with whole_or_nothing(path) as (draft,):
            draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")

    def __repr__(self) -> str:
        several = len({row.problem for row in self.rows}) > 1
        notes = dict.fromkeys(
            visible(f"{row.problem}, " * several + f"{solver}: {row.message}")
            if row.n is not None
            else visible(row.message)
            for row, solver in zip(self.rows, solvers(self.rows), strict=True)
            if row.message
        )
        ending = "" if self.complete else "The study was interrupted here."
        parts = text_table(self.rows), ending, self._exponents(), "\n".join(notes)
        return "\n\n".join(filter(None, parts))

    def _exponents(self) -> str:
        families, _ = times(self.rows)
        columns = []
        for solver in dict.fromkeys(solvers(self.rows)):
            powers = (exponent(curves.get(solver, [])) for curves in families.values())
            columns.append(Column(solver, ["" if k is None else f"{k:.2f}" for k in powers], True))
        if not (fitted := [column for column in columns if any(column.cells)]):
            return ""
        return aligned([Column("k in seconds = c n^k", list(families)), *fitted])


def progress_line(row: Trial) -> str:
    size = "" if row.n is None else f", n = {row.n:,}"
    time = f" in {row.seconds:.3g} s" if row.success else ""
    return visible(f"{row.problem}{size}, {row.method}, {row.backend}: {row.status}{time}")


def _csv_cell(value: object) -> str:
    return "" if value is None else csv_cell(value)
