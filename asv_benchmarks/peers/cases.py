"""The speed targets, case by case."""

import math
import os
import timeit
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import scipy.io

import sparsewlcp as sw
from asv_benchmarks.peers import lcps, markets
from asv_benchmarks.peers.race import OUR_LIMIT, Run, Solver, ours, race
from asv_benchmarks.peers.rows import Row
from sparsewlcp.comparison.families import FAMILIES
from sparsewlcp.comparison.trial import Subject

CONIC: dict[str, Solver] = {"Clarabel": markets.clarabel, "SCS": markets.scs, "ECOS": markets.ecos}
RESPONSE = "proportional response to 1e-3"
MARKET_PEERS = CONIC | {RESPONSE: markets.proportional_response}
QP_PEERS: dict[str, Solver] = {"PIQP": lcps.piqp, "Clarabel": lcps.clarabel}
BEYOND_TARGET = 1.1  # a peer runs this much longer than it takes to show that a target is met
LEAST_LIMIT = 5  # seconds
BRIEFLY = 1  # seconds for which to repeat each of many solves


@dataclass
class Cases:
    multiple: float  # of our time, after which a peer is stopped unless its target is higher
    time_limit: float  # for a peer, whatever the multiple
    shrink: int  # divides every size
    _millions: dict[str, Run] = field(default_factory=dict)

    def movietweetings(self) -> Iterator[Row]:
        name = "100K" if self.shrink == 1 else "10K"
        path = Path(os.environ.get("SPARSEWLCP_DATA", ""), "movietweetings", f"ratings-{name}.dat")
        if not path.exists():
            yield Row(f"MovieTweetings {name}", "set SPARSEWLCP_DATA", math.nan, at_least=100)
            return
        market, targets = trading(sw.read_market(path)), {"Clarabel": 100, RESPONSE: 1}
        yield from self._against(f"MovieTweetings {name}", market, MARKET_PEERS, targets)

    def tied_wide(self) -> Iterator[Row]:
        # Popular goods are drawn more than once, so 125 draws leave about 100 valuations.
        buyers, goods = 1_000 // self.shrink, 1_700 // self.shrink
        market = trading(sw.gallery.tied_market(buyers, goods, draws=125))
        case = f"tied market, {buyers:,} × {goods:,}, {market.values.nnz:,} valuations"
        yield from self._against(case, market, MARKET_PEERS, {"Clarabel": 50})

    def million(self) -> Iterator[Row]:
        for kind, target in {"uniform": 400, "tied": 800}.items():
            case, market = self._market(kind, buyers=100_000)
            run = self._millions[kind] = ours(market)
            M = market.to_problem().M
            names = {"M": M, "x": np.ones(M.shape[0])}
            product = min(timeit.repeat("M @ x", number=1, repeat=50, globals=names))
            measure = f"products of {1e3 * product:.3g} ms"
            yield Row(case, measure, run.seconds / product, {"ours": run}, at_most=target)
            yield _without_cholmod(case, market, run)

    def ten_million(self) -> Iterator[Row]:
        tenth = self._millions.get("uniform") or ours(self._market("uniform", 100_000)[1])
        case, market = self._market("uniform", buyers=1_000_000)
        run = ours(market)
        runs = {"ours": run, "a tenth of the size": tenth}
        yield Row(case, "time / that of a tenth", run.seconds / tenth.seconds, runs, at_most=15)
        yield Row(case, "peak memory, GB", (run.peak_bytes or math.nan) / 1e9, at_most=4)
        yield _without_cholmod(case, market, run)

    def obstacle_2d(self) -> Iterator[Row]:
        return self._obstacle("obstacle-2d", 90_000, {"PIQP": 2.5})

    def obstacle_3d(self) -> Iterator[Row]:
        return self._obstacle("obstacle-3d", 46_656, {"PIQP": 100})

    def power_markets(self) -> Iterator[Row]:
        for nodes, hours in (10, 24), (20, 24), (30, 48), (50, 96):
            market = sw.gallery.power_market(max(nodes // self.shrink, 3), hours)
            primal = int(np.flatnonzero(np.isfinite(market.upper))[-1]) + 1  # the flows end them
            yield _over_piqp(f"power market, n = {market.n:,}", market, primal, at_most=3)

    def maros_meszaros(self) -> Iterator[Row]:
        folder, ratios = Path(os.environ.get("SPARSEWLCP_DATA", ""), "maros-meszaros"), []
        for path in sorted(folder.glob("*.mat")):
            if 1_000 <= (problem := sw.read_problem(path)).n <= 31_000 // self.shrink:
                primal = int(scipy.io.loadmat(path)["n_primal"].item())
                yield (row := _over_piqp(f"{path.stem}, n = {problem.n:,}", problem, primal))
                ratios.append(row.figure)
        mean = math.exp(np.mean(np.log(ratios))) if ratios else math.nan
        measure = f"geometric mean of {len(ratios)}" if ratios else "set SPARSEWLCP_DATA"
        yield Row("Maros-Meszaros", measure, mean, at_most=2.5)

    def dense(self) -> Iterator[Row]:
        random = np.random.default_rng(0)
        for n in (100 // self.shrink, 1_000 // self.shrink):
            A, B = random.normal(size=(2, n, n)) / math.sqrt(n)
            problem = sw.Problem(A @ A.T + B - B.T, random.normal(size=n))
            case = f"dense monotone LCP, n = {n:,}"
            yield from self._against(case, problem, {"Lemke": lcps.lemke}, {})

    def gmres(self) -> Iterator[Row]:
        sizes = [n // self.shrink for n in (10_000, 100_000, 1_000_000)]
        for family in ("obstacle-2d", "convection-diffusion"):
            runs = {f"{n:,}": ours(FAMILIES[family].build(n), backend="gmres") for n in sizes}
            exponent = np.polyfit(np.log(sizes), np.log([r.seconds for r in runs.values()]), 1)[0]
            yield Row(f"gmres on {family}", "k in time ∝ n^k", exponent, runs, at_most=1.2)

    def _market(self, kind: str, buyers: int) -> tuple[str, sw.FisherMarket]:
        market = trading(getattr(sw.gallery, f"{kind}_market")(buyers // self.shrink))
        return f"{kind} market, {market.values.nnz:,} valuations", market

    def _obstacle(self, family: str, n: int, targets: Mapping[str, float]) -> Iterator[Row]:
        n //= self.shrink
        return self._against(f"{family}, n = {n:,}", FAMILIES[family].build(n), QP_PEERS, targets)

    def _against(
        self, case: str, subject: Subject, peers: Mapping[str, Solver], targets: Mapping[str, float]
    ) -> Iterator[Row]:
        run = ours(subject)
        for name, solver in peers.items():
            multiple = max(self.multiple, BEYOND_TARGET * targets.get(name, 0))
            limit = min(max(LEAST_LIMIT, multiple * run.seconds), self.time_limit)
            peer = race(solver, subject, limit)
            ratio, runs = peer.seconds / run.seconds, {"ours": run, name: peer}
            yield Row(
                case, f"{name} / ours", ratio, runs, targets.get(name), more_than=peer.stopped
            )
        if isinstance(subject, sw.FisherMarket):
            yield _without_cholmod(case, subject, run)


def trading(market: sw.FisherMarket) -> sw.FisherMarket:
    """Without idle buyers and unwanted goods, which the peers' formulations do not allow."""
    buyers, goods = market.values.sum(axis=1) > 0, market.values.sum(axis=0) > 0
    values = market.values[buyers][:, goods]
    return sw.FisherMarket(values, market.budgets[buyers], market.supply[goods])


def _over_piqp(case: str, problem: sw.Problem, primal: int, at_most: float | None = None) -> Row:
    """PIQP's time counts however far its answer falls short of ours."""
    run = ours(problem, repeat_for=BRIEFLY)
    peer = race(partial(lcps.piqp, primal=primal), problem, OUR_LIMIT, BRIEFLY)
    runs = {"ours": run, "PIQP": peer}
    return Row(case, "ours / PIQP", run.seconds / peer.seconds, runs, at_most=at_most)


def _without_cholmod(case: str, market: sw.FisherMarket, usual: Run) -> Row:
    run = ours(market, cholmod=False)
    ratio = run.seconds / usual.seconds
    return Row(case, "without / with scikit-sparse", ratio, {"without": run}, at_most=1.5)
