"""Time against n, for sparsewlcp and its peers."""

from asv_benchmarks.peers.cases import CONIC, QP_PEERS, trading
from asv_benchmarks.peers.race import ours, race
from sparsewlcp import FisherMarket
from sparsewlcp.comparison.families import FAMILIES
from sparsewlcp.comparison.figure import Curves
from sparsewlcp.comparison.study import unknowns

SIZES = (1_000, 3_000, 10_000, 30_000, 100_000, 300_000)
PEERS = {"tied-market": CONIC, "obstacle-2d": QP_PEERS, "obstacle-3d": QP_PEERS}
PEER_LIMIT = 8  # seconds
ROUGH = 1e-3  # an answer with a larger error does not count as one
REPEAT_FOR = 0.5  # seconds


def scaling(shrink: int) -> dict[str, Curves]:
    return {family: _curves(family, shrink) for family in PEERS}


def _curves(family: str, shrink: int) -> Curves:
    """A peer's curve ends where it first runs out of time."""
    peers = dict(PEERS[family])
    curves: Curves = {name: {} for name in ("sparsewlcp", *peers)}
    for size in (size for size in SIZES if size <= SIZES[-1] // shrink**2):
        subject = FAMILIES[family].build(size)
        subject = trading(subject) if isinstance(subject, FisherMarket) else subject
        runs = {"sparsewlcp": ours(subject, repeat_for=REPEAT_FOR)}
        runs |= {name: race(peer, subject, PEER_LIMIT, REPEAT_FOR) for name, peer in peers.items()}
        n = unknowns(subject)
        for name, run in runs.items():
            if run.stopped:
                del peers[name]
            elif not run.fault and run.error is not None and run.error <= ROUGH:
                curves[name][n] = run.seconds
    return curves
