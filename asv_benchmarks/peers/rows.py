"""The rows of the table."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

from asv_benchmarks.peers.race import OURS, Run

HEADER = "| case | measure | figure | runs |\n" + "| --- " * 4 + "|"


@dataclass(frozen=True)
class Row:
    case: str
    measure: str
    figure: float  # NaN if it could not be measured
    runs: dict[str, Run] = field(default_factory=dict)
    more_than: bool = False  # every peer was stopped, so the true figure is higher

    @classmethod
    def against_fastest(cls, case: str, runs: dict[str, Run]) -> "Row":
        peers = {n: run for n, run in runs.items() if not (n.startswith(OURS) or run.fault)}
        if not peers:
            return cls(case, "no peer gave an answer", math.nan, runs)
        name, peer = min(peers.items(), key=lambda item: item[1].seconds)
        measure = f"{'any peer' if peer.stopped else name} / ours"
        return cls(case, measure, peer.seconds / runs[OURS].seconds, runs, peer.stopped)

    @property
    def unsolved(self) -> bool:
        return any(run.fault for name, run in self.runs.items() if name.startswith(OURS))

    def markdown(self) -> str:
        figure = f"{self.figure:,.0f}" if self.figure >= 100 else f"{self.figure:.3g}"
        figure = "none" if math.isnan(self.figure) else "more than " * self.more_than + figure
        runs = "; ".join(f"{name}: {run}" for name, run in self.runs.items())
        return f"| {' | '.join([self.case, self.measure, figure, runs])} |"

    def record(self) -> dict[str, Any]:
        """For JSON, which has no NaN."""
        return asdict(self, dict_factory=_finite)


def _finite(items: list[tuple[str, Any]]) -> dict[str, Any]:
    return {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in items}
