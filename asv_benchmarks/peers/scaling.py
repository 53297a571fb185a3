"""Time against n, for sparsewlcp and its peers."""

from asv_benchmarks.peers.cases import CONIC, ON_MESHES, PROGRAMS
from asv_benchmarks.peers.problems import trading
from asv_benchmarks.peers.race import OURS, ours, race
from sparsewlcp import FisherMarket
from sparsewlcp.comparison.curves import Curves
from sparsewlcp.comparison.families import FAMILIES
from sparsewlcp.comparison.trial import unknowns

SIZES = (1_000, 3_000, 10_000, 30_000, 100_000, 300_000)
ON_GRIDS = {name: ON_MESHES[name] for name in ("plain active set", "PETSc TAO TRON, ICC")}
ON_GRIDS["OSQP"] = PROGRAMS["OSQP"]
PEERS = {"tied-market": CONIC, "obstacle-2d": ON_GRIDS, "obstacle-3d": ON_GRIDS}


def scaling(time_limit: float, shrink: int) -> dict[str, Curves]:
    return {family: _curves(family, time_limit, shrink) for family in PEERS}


def _curves(family: str, time_limit: float, shrink: int) -> Curves:
    """A peer's curve ends where it first runs out of time."""
    solvers = {OURS: ours, **PEERS[family]}
    curves: Curves = {name: [] for name in solvers}
    for size in (size for size in SIZES if size <= SIZES[-1] // shrink**2):
        subject = FAMILIES[family].build(size)
        subject = trading(subject) if isinstance(subject, FisherMarket) else subject
        for name, run in race(subject, solvers, time_limit, rounds=1).items():
            if run.stopped:
                del solvers[name]
            elif not run.fault:
                curves[name].append((unknowns(subject), run.seconds))
    return {"sparsewlcp": curves.pop(OURS)} | curves
