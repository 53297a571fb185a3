"""Measure the checked-out commit with this Python, and build the asv dashboard."""

import argparse
import subprocess
import sys
from pathlib import Path

from asv_benchmarks.suite.limits import LARGEST_BY_BACKEND
from sparsewlcp.comparison.families import FAMILIES

FOLDER = Path(__file__).parent


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only each family's smallest size")
    selection = _smallest_sizes() if parser.parse_args().quick else []

    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=FOLDER, text=True).strip()
    if not (Path.home() / ".asv-machine.json").exists():
        _asv("machine", "--yes")
    if failed := _asv("check", "--python=same"):
        return failed
    if sys.platform != "win32":  # forking saves an import of the package for each benchmark
        selection = [*selection, "--launch-method=forkserver"]
    failed = _asv("run", "--python=same", "--set-commit-hash", commit, "--show-stderr", *selection)
    # The dashboard is of use even when a benchmark failed.
    return _asv("publish") or failed


def _smallest_sizes() -> list[str]:
    return [
        rf"--bench=\.{family.replace('-', '_')}\..*, '{FAMILIES[family].sizes[0]:,}'\)"
        for family in LARGEST_BY_BACKEND
    ]


def _asv(*arguments: str) -> int:
    return subprocess.run([sys.executable, "-m", "asv", *arguments], cwd=FOLDER).returncode


if __name__ == "__main__":
    sys.exit(main())
