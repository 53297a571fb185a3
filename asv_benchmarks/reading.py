"""Time and memory of reading valuations: `python asv_benchmarks/reading.py`."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from sparsewlcp.tables import read_valuations

MILLION = 1_000_000


def write_market(path: Path, rows: int, *, text: bool, whole: bool) -> None:
    """Ten different goods for each buyer, and a fifth as many goods as buyers."""
    rng = np.random.default_rng(0)
    buyers = np.arange(rows) // 10
    goods = rng.integers(rows // 500, size=rows) * 10 + np.arange(rows) % 10
    values = rng.integers(1, 6, rows) if whole else rng.random(rows)
    line = "buyer {},good {},{}\n" if text else "{},{},{}\n"
    with path.open("w") as file:
        file.write("buyer,good,value\n")
        file.writelines(map(line.format, buyers.tolist(), goods.tolist(), values.tolist()))


def seconds(read: Callable[[Path], object], path: Path) -> float:
    start = time.process_time()
    read(path)
    return time.process_time() - start


def peak_megabytes(path: Path) -> float:
    tracemalloc.start()
    read_valuations(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main(path: Path) -> None:
    for text in False, True:
        for whole in True, False:
            write_market(path, MILLION, text=text, whole=whole)
            runs = [(seconds(read_valuations, path), seconds(pd.read_csv, path)) for _ in range(5)]
            ours, theirs = np.min(runs, axis=0)
            print(
                f"{'text labels' if text else 'numeric ids'}, "
                f"{'whole' if whole else '17-digit'} values: "
                f"{ours:.2f} s, {ours / theirs:.1f} times pandas.read_csv"
            )
    for rows in MILLION, 10 * MILLION:
        write_market(path, rows, text=True, whole=True)
        size = path.stat().st_size / 1e6
        print(f"{rows:,} rows ({size:.0f} MB): peak {peak_megabytes(path):.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder, "market.csv"))
