"""Solve the Siconos, Maros-Meszaros and Netlib problems, and count the outcomes."""

import argparse
import json
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import sparsewlcp as sw
from asv_benchmarks.errors import lcp_error

ACCURACY = 1e-9


class Outcome(NamedTuple):
    name: str
    n: int
    status: sw.Status
    error: float

    @property
    def solved(self) -> bool:
        return self.status is sw.Status.SOLVED and self.error <= ACCURACY


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--max-n", type=int, default=sys.maxsize, help="leave out larger problems")
    parser.add_argument("--time-limit", type=float, default=90, help="seconds for each problem")
    args = parser.parse_args()
    data = Path(os.environ.get("SPARSEWLCP_DATA", ""))
    if not (answers := data / "siconos" / "expected.json").exists():
        parser.error("set SPARSEWLCP_DATA to the folder with siconos, maros-meszaros and netlib")
    known = json.loads(answers.read_text())
    siconos = list(_solve_all(data / "siconos", args.max_n, args.time_limit))
    qps = list(_solve_all(data / "maros-meszaros", args.max_n, args.time_limit))
    lps = list(_solve_all(data / "netlib", args.max_n, args.time_limit))

    monotone = [o for o in siconos if known[o.name]["monotone"]]
    solvable = [o for o in siconos if known[o.name]["status"] == "solvable"]
    feasible = [o for o in lps if not o.name.endswith("-infeasible")]
    infeasible = [o for o in lps if o not in feasible]
    claimed = [o for o in siconos + qps + lps if o.status is sw.Status.SOLVED]
    false = [o.name for o in claimed if not o.solved or o in infeasible]
    false += [o.name for o in solvable + qps + feasible if o.status is sw.Status.INFEASIBLE]
    print()
    _count("Siconos, monotone, solved", [o.solved for o in monotone])
    _count("Siconos, known to be solvable, solved", [o.solved for o in solvable])
    _count("Maros-Meszaros, solved", [o.solved for o in qps])
    _count("Netlib, feasible, solved", [o.solved for o in feasible])
    _count("Netlib, infeasible, proved so", [o.status is sw.Status.INFEASIBLE for o in infeasible])
    print("False statuses:", ", ".join(false) or "none")
    return int(bool(false))


def _solve_all(folder: Path, max_n: int, time_limit: float) -> Iterator[Outcome]:
    for path in sorted(folder.glob("*.mat")):
        if (problem := sw.read_problem(path)).n <= max_n:
            result = problem.solve(time_limit=time_limit)
            error = lcp_error(problem, result.x)
            print(
                f"{path.stem:24}{problem.n:8,}  {result.status:16}{error:8.1e}"
                f"{result.iterations:5} iterations{result.seconds:8.2f} s",
                flush=True,
            )
            yield Outcome(path.stem, problem.n, result.status, error)


def _count(what: str, flags: Sequence[bool]) -> None:
    print(f"{what}: {sum(flags)} of {len(flags)}")


if __name__ == "__main__":
    sys.exit(main())
