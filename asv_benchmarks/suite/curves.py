"""Benchmark classes: for each family a curve against n, and seven figures from each solve."""

import json
from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from time import process_time
from typing import ClassVar

from sparsewlcp.comparison.families import FAMILIES
from sparsewlcp.comparison.timing import preload

from .figures import figures_of
from .limits import SIZES, TIME_LIMIT

preload()  # once, before asv forks for each benchmark


def curves(
    option: str,
    choices: Sequence[str],
    table: Mapping[str, Sequence[int]],
    every_size: Sequence[int] = SIZES,
    method: str = "long-step",
) -> dict:
    """A benchmark class for each family in `table`, with a curve against n for each choice."""
    classes = {}
    for family, limits in table.items():
        largest = {c: n for c, n in zip(choices, limits, strict=True) if n >= every_size[0]}
        # They must be numbers, or asv draws no curve.
        sizes = [n for n in every_size if FAMILIES[family].sizes[0] <= n <= max(limits)]
        if not sizes:
            continue
        name = family.replace("-", "_")
        settings = {"family": family, "largest": largest, "method": method}
        axes = {"params": (list(largest), sizes), "param_names": (option, "n")}
        classes[name] = type(name, (_Curves,), settings | axes)
    return classes


def _tracked(figure: str, unit: str) -> Callable[..., float]:
    def track(self: "_Curves", *_: object) -> float:
        return self.figures()[figure]

    track.__name__, track.unit = f"track_{figure}", unit
    return track


class _Curves:
    family: ClassVar[str]
    method: ClassVar[str]
    largest: ClassVar[dict[str, int]]
    param_names: ClassVar[tuple[str, str]]
    timeout = TIME_LIMIT + 60
    version = "3"  # raise it when earlier results no longer compare
    # On a shared machine even CPU time drifts by a half, for seconds on end. So a round is one
    # sample: in `asv continuous` two commits take turns, and a change must exceed their spread.
    timer, rounds = staticmethod(process_time), 5
    number = repeat = min_run_count = 1
    warmup_time = 0

    def setup_cache(self) -> Path:
        """asv gives each figure a process of its own, and all of them this folder."""
        return Path.cwd()

    def setup(self, folder: Path, choice: str, n: int) -> None:
        if n > self.largest[choice] or (choice == "cholmod" and not find_spec("sksparse")):
            raise NotImplementedError  # how asv is told to skip
        self.options = {"method": self.method, self.param_names[0]: choice}
        self.saved = folder / f"{self.family}-{'-'.join(self.options.values())}-{n}.json"
        self.subject = FAMILIES[self.family].build(n)

    def time_cpu(self, *_: object) -> None:
        """It leaves the other figures in a file, which takes microseconds and saves a solve."""
        answer = self.subject.solve(time_limit=TIME_LIMIT, **self.options)
        figures = figures_of(answer, self.options["method"])
        if not self.saved.exists():
            self.saved.write_text(json.dumps(figures))

    def figures(self) -> dict[str, float]:
        if not self.saved.exists():
            self.time_cpu()
        return json.loads(self.saved.read_text())

    track_peak_memory = _tracked("peak_memory", "bytes")
    track_iterations = _tracked("iterations", "iterations")
    track_factorisations = _tracked("factorisations", "factorisations")
    track_krylov_steps = _tracked("krylov_steps", "steps")
    track_fill = _tracked("fill", "entries")
    track_error = _tracked("error", "error")
