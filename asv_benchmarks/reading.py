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


def write_wide(path: Path, buyers: int, goods: int) -> None:
    """Each buyer values a tenth of the goods."""
    rng = np.random.default_rng(0)
    cells = np.where(rng.random((buyers, goods)) < 0.1, rng.integers(1, 6, (buyers, goods)), 0)
    with path.open("w") as file:
        file.write(",".join(["buyer", *(f"good {j}" for j in range(goods))]) + "\n")
        for i, row in enumerate(cells.tolist()):
            file.write(",".join([f"buyer {i}", *(str(value or "") for value in row)]) + "\n")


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


def compare(name: str, path: Path) -> None:
    runs = [(seconds(read_valuations, path), seconds(pd.read_csv, path)) for _ in range(5)]
    ours, theirs = np.min(runs, axis=0)
    print(f"{name}: {ours:.2f} s, {ours / theirs:.1f} times pandas.read_csv")


def main(path: Path) -> None:
    for labels in "numeric ids", "text labels":
        for values in "whole", "17-digit":
            write_market(path, MILLION, text=labels == "text labels", whole=values == "whole")
            compare(f"{labels}, {values} values", path)
    for buyers in 10, 100:
        write_wide(path, buyers, 100_000)
        compare(f"{buyers} buyers by 100,000 goods", path)
    for rows in MILLION, 10 * MILLION:
        write_market(path, rows, text=True, whole=True)
        size = path.stat().st_size / 1e6
        print(f"{rows:,} rows ({size:.0f} MB): peak {peak_megabytes(path):.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder, "market.csv"))
