"""Lays outcomes out as the paper's tables, each entry as "paper / ours"."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from sparsewlcp.paper.rerun import Cell, Outcome

Rows: TypeAlias = list[list[str]]  # the first is the header

LEGEND = (
    "Entries are paper / ours. * a step was shortened. ! not solved.\n"
    "One corrector and one predictor are one iteration. Long-step runs to its default tolerance."
)
HEADINGS = {"corrector-predictor": "Algorithm 1", "kheirfam": "Kheirfam", "wang": "Wang"}


def tables(outcomes: Sequence[Outcome]) -> dict[str, Rows]:
    """The rows under each title."""

    def of(table: int, problem: int) -> list[Outcome]:
        return [o for o in outcomes if (o.cell.table, o.cell.problem) == (table, problem)]

    published = [o for o in of(4, 3) if o.cell.paper_gap]
    return {
        "Table 3: iterations on Problem 2": _rows(of(3, 2), _theta, _count),
        "Table 4: iterations on Problem 2, theta = 1/6": _rows(of(4, 2), _method, _count),
        "Table 4: iterations on Problem 3, theta = 1/6": _rows(of(4, 3), _method, _count),
        "Table 4: final gaps on Problem 3, times 1e6": _rows(published, _method, _gap),
    }


def _rows(
    outcomes: Iterable[Outcome], heading: Callable[[Cell], str], entry: Callable[[Outcome], str]
) -> Rows:
    rows: dict[tuple[int, int], dict[str, str]] = {}
    for outcome in outcomes:
        cell = outcome.cell
        row = rows.setdefault((cell.s0, cell.n), {"s0": str(cell.s0), "n": str(cell.n)})
        row[heading(cell)] = entry(outcome)
    header = list(dict.fromkeys(name for row in rows.values() for name in row))
    return [header, *([row.get(name, "") for name in header] for row in rows.values())]


def _theta(cell: Cell) -> str:
    return f"theta = {cell.theta}" if cell.theta else cell.method


def _method(cell: Cell) -> str:
    return HEADINGS.get(cell.method, cell.method)


def _count(outcome: Outcome) -> str:
    ours = f"{outcome.iterations}{'*' * outcome.shortened}{'!' * (not outcome.solved)}"
    theirs = outcome.cell.paper_iterations
    return f"{theirs:g} / {ours}" if theirs else ours


def _gap(outcome: Outcome) -> str:
    return " / ".join(f"{1e6 * gap:.4f}" for gap in (outcome.cell.paper_gap, outcome.gap) if gap)
