"""The rows of the table of targets."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

from asv_benchmarks.peers.race import Run

HEADER = "| case | measure | figure | target | verdict | runs |\n" + "| --- " * 6 + "|"


@dataclass(frozen=True)
class Row:
    case: str
    measure: str
    figure: float  # NaN if it could not be measured
    runs: dict[str, Run] = field(default_factory=dict)
    at_least: float | None = None
    at_most: float | None = None
    more_than: bool = False  # the peer was stopped, so the true figure is higher

    @property
    def verdict(self) -> str:
        if self.at_most is not None:
            return "met" if self.figure <= self.at_most else "missed"
        if self.at_least is None:
            return ""
        return "met" if self.figure >= self.at_least else "open" if self.more_than else "missed"

    def markdown(self) -> str:
        figure = f"{self.figure:,.0f}" if self.figure >= 100 else f"{self.figure:.3g}"
        figure = "none" if math.isnan(self.figure) else "more than " * self.more_than + figure
        bounds = {"≥": self.at_least, "≤": self.at_most}
        target = "".join(f"{sign} {bound:g}" for sign, bound in bounds.items() if bound)
        runs = "; ".join(f"{name}: {run}" for name, run in self.runs.items())
        return f"| {' | '.join([self.case, self.measure, figure, target, self.verdict, runs])} |"

    def record(self) -> dict[str, Any]:
        """For JSON, which has no NaN."""
        return asdict(self, dict_factory=_finite) | {"verdict": self.verdict}


def _finite(items: list[tuple[str, Any]]) -> dict[str, Any]:
    return {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in items}
