"""Four benchmarks from one solve: time, peak memory, iterations and error."""

import pickle
from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any, ClassVar

from sparsewlcp.comparison.families import FAMILIES
from sparsewlcp.comparison.study import METHOD
from sparsewlcp.comparison.timing import preload
from sparsewlcp.comparison.trial import Trial, measure

from .limits import MARKET_ERROR, SIZES, TIME_LIMIT

preload()  # once, before asv forks for each benchmark


def curves(
    option: str,
    choices: Sequence[str],
    table: Mapping[str, Sequence[int]],
    every_size: Sequence[int] = SIZES,
) -> dict:
    """A benchmark class for each family in `table`, with a curve against n for each choice."""
    classes = {}
    for family, limits in table.items():
        largest = {c: n for c, n in zip(choices, limits, strict=True) if n >= every_size[0]}
        # asv puts numbers on a linear axis, and text at even steps, which here are logarithmic.
        sizes = [f"{n:,}" for n in every_size if FAMILIES[family].sizes[0] <= n <= max(limits)]
        if not sizes:
            continue
        name = family.replace("-", "_")
        settings = {"family": family, "largest": largest}
        axes = {"params": (list(largest), sizes), "param_names": (option, "n")}
        classes[name] = type(name, (_Curves,), settings | axes)
    return classes


def _in(unit: str) -> Callable[[Any], Any]:
    def mark(benchmark: Any) -> Any:
        benchmark.unit = unit
        return benchmark

    return mark


class _Curves:
    family: ClassVar[str]
    largest: ClassVar[dict[str, int]]
    param_names: ClassVar[tuple[str, str]]
    timeout = 2 * TIME_LIMIT
    version = "2"  # raise it when earlier results no longer compare

    def setup_cache(self) -> Path:
        """asv gives each figure a process of its own, and all of them this folder."""
        return Path.cwd()

    def setup(self, folder: Path, choice: str, size: str) -> None:
        n = int(size.replace(",", ""))
        if n > self.largest[choice] or (choice == "cholmod" and not find_spec("sksparse")):
            raise NotImplementedError  # how asv is told to skip
        saved = folder / f"{self.family}-{choice}-{n}.pickle"
        if not saved.exists():
            # What the other figures find if the solve takes this process with it.
            saved.write_bytes(pickle.dumps(Trial(n, choice, "failed", message="it did not end")))
            subject, options = (
                FAMILIES[self.family].build(n),
                {"method": METHOD, self.param_names[0]: choice},
            )
            saved.write_bytes(pickle.dumps(measure(subject, n, time_limit=TIME_LIMIT, **options)))
        self.trial = pickle.loads(saved.read_bytes())
        # The paper's methods have no exact finish, so their own tolerance is their check.
        exact = self.param_names[0] == "backend" or choice in ("long-step", "active-set")
        if not self.trial.success or (exact and (self.trial.error or 0) > MARKET_ERROR):
            raise AssertionError(f"not solved accurately: {self.trial}")

    @_in("seconds")
    def track_time(self, *_: object) -> float:
        return self.trial.seconds

    @_in("bytes")
    def track_peak_memory(self, *_: object) -> int:
        return self.trial.peak_bytes

    @_in("iterations")
    def track_iterations(self, *_: object) -> int:
        return self.trial.iterations

    @_in("error")
    def track_error(self, *_: object) -> float:
        return max(self.trial.residual, self.trial.error or 0)
