"""A study's rows as a table: in plain text, and in LaTeX."""

import unicodedata
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from sparsewlcp.comparison.trial import Trial
from sparsewlcp.files.labels import visible

COUNT, SECONDS, SMALL = "{:,}".format, "{:.3f}".format, "{:.0e}".format
# The heading and the format of each field that was measured.
FIGURES: dict[str, tuple[str, Callable[[Any], str]]] = {
    "rows": ("rows", COUNT),
    "residual": ("residual", SMALL),
    "error": ("error", SMALL),
    "iterations": ("iter", COUNT),
    "factorisations": ("fact", COUNT),
    "linear_iterations": ("Krylov", COUNT),
    "factor_size": ("fill", COUNT),
    "peak_bytes": ("MB", lambda count: f"{count / 1e6:,.0f}"),
    "seconds": ("seconds", SECONDS),
    "cpu_seconds": ("CPU", SECONDS),
    "spread": ("spread", "{:.0%}".format),
    "analyse_seconds": ("analyse", SECONDS),
    "factor_seconds": ("factor", SECONDS),
    "solve_seconds": ("solve", SECONDS),
}
# As many as fit on a page.
IN_LATEX = "iterations factorisations linear_iterations factor_size seconds cpu_seconds spread"

TEX = {mark: "\\" + mark for mark in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "'": r"\textquotesingle{}",
    "[": "{[}",  # at the start of a row, these two would be read as options of the line break
    "*": "{*}",
}
GREEK = "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma"
GREEK += " tau varphi chi psi omega"
TEX |= {
    mark: rf"$\{name}$" for mark, name in zip("αβγδεζηθικλμνξπρστφχψω", GREEK.split(), strict=True)
}
# Beyond ASCII, pdfLaTeX without packages has these letters, and these accents up to Latin Extended.
LETTERS, LATIN = "ßæÆœŒøØłŁ", 0x180
ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"


class Column(NamedTuple):
    heading: str
    cells: list[str]
    is_number: bool = False


def text_table(rows: Sequence[Trial]) -> str:
    columns = [*_names(rows, every=False), Column("status", [row.status for row in rows])]
    columns += _figures(rows, list(FIGURES))
    ran = Column("ran", [_what_ran(row) for row in rows])
    return aligned([*columns, ran] if any(ran.cells) else columns)


def aligned(columns: Sequence[Column]) -> str:
    padded = []
    for heading, cells, is_number in columns:
        cells = [*map(visible, [heading, *cells])]
        justify, width = str.rjust if is_number else str.ljust, max(map(len, cells))
        padded.append([justify(cell, width) for cell in cells])
    return "\n".join("  ".join(cells).rstrip() for cells in zip(*padded, strict=True))


def latex_table(rows: Sequence[Trial]) -> str:
    """A `tabular` that needs no package. A solve that failed has its status for its figures."""
    names, figures = _names(rows, every=True), _figures(rows, IN_LATEX.split())
    columns = [*names, *(figures or [Column("status", [""] * len(rows))])]
    lines = [
        r"\begin{tabular}{" + "".join("r" if c.is_number else "l" for c in columns) + "}",
        r"\hline",
        " & ".join(column.heading for column in columns) + r" \\",
    ]
    for k, row in enumerate(rows):
        if not k or row.problem != rows[k - 1].problem:
            lines.append(r"\hline")
        cells = [latex_text(column.cells[k]) for column in (columns if row.success else names)]
        if not row.success:
            span, status = len(columns) - len(names), row.status.replace("_", " ")
            cells.append(rf"\multicolumn{{{span}}}{{c}}{{{status}}}")
        lines.append(" & ".join(cells) + r" \\")
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])


def latex_text(text: str) -> str:
    r"""Text that is set as it is. What pdfLaTeX has no letter for is spelled out, as in \u4e2d."""
    text = unicodedata.normalize("NFC", visible(text))
    spelled = "".join(mark if _can_be_set(mark) else ascii(mark)[1:-1] for mark in text)
    escaped = "".join(TEX.get(mark, mark) for mark in spelled)
    return escaped.replace("--", "-{}-").replace("--", "-{}-")  # which would be dashes


def _can_be_set(mark: str) -> bool:
    parts = unicodedata.normalize("NFD", mark)
    accented = ord(mark) < LATIN and parts[0].isascii() and set(parts[1:]) <= set(ACCENTS)
    return accented or mark in LETTERS or mark in TEX


def _names(rows: Sequence[Trial], every: bool) -> list[Column]:
    """The method is left out if all rows share it. So is the problem, unless `every` is needed."""
    problem, method, backend = (
        Column(field, [getattr(row, field) for row in rows])
        for field in ("problem", "method", "backend")
    )
    n = Column("n", ["" if row.n is None else COUNT(row.n) for row in rows], is_number=True)
    problems, methods = every or len(set(problem.cells)) > 1, len(set(method.cells)) > 1
    return [*[problem] * problems, n, *[method] * methods, backend]


def _figures(rows: Sequence[Trial], fields: list[str]) -> list[Column]:
    columns = []
    for field in fields:
        (heading, form), values = FIGURES[field], [getattr(row, field) for row in rows]
        columns.append(Column(heading, ["" if v is None else form(v) for v in values], True))
    return [column for column in columns if any(column.cells)]


def _what_ran(row: Trial) -> str:
    """What the backend's label does not already say."""
    said = row.backend.replace("=", ":").split(":")
    return ": ".join(name for name in (row.ran, row.preconditioner) if name and name not in said)
