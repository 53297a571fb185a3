"""`auto` against the best backend, from the latest results of the asv suite."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from asv_benchmarks.peers.rows import Row

RESULTS = Path(__file__).parents[1] / ".asv" / "results"


def auto_against_best() -> Iterator[Row]:
    """For each family, the size at which `auto` does worst."""
    files = list(RESULTS.glob("*/*-*.json"))
    if not files:
        yield Row("every family", "auto / best: run the dashboard first", math.nan)
        return
    latest = json.loads(max(files, key=lambda file: file.stat().st_mtime).read_text())
    for name, columns in sorted(latest["results"].items()):
        group, family, metric = name.split(".")
        if group not in ("backends", "large") or metric != "time_cpu":
            continue
        result = dict(zip(latest["result_columns"], columns, strict=False))
        times: dict[int, dict[str, float]] = defaultdict(dict)
        cells = zip(product(*result["params"]), result["result"] or [], strict=False)
        for (backend, n), seconds in cells:
            # asv stores None for a failure, and NaN for what it skipped.
            if seconds is None or not math.isnan(seconds):
                times[int(n)][backend.strip("'")] = seconds or math.inf
        ratios = [
            (seconds["auto"] / seconds[backend], n, backend)
            for n, seconds in times.items()
            for backend in seconds.keys() - {"auto"}
            if "auto" in seconds and seconds[backend] < math.inf
        ]
        ratio, n, best = max(ratios, default=(math.nan, 0, "best"))
        case = f"{group}: {family.replace('_', '-')}, commit {latest['commit_hash'][:8]}"
        yield Row(case, f"auto / {best} at n = {n:,}, its worst size", ratio)
