"""The races, case by case."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import scipy.io

import sparsewlcp as sw
from asv_benchmarks.peers import lcps, markets, modelling, nonlinear, problems, programs
from asv_benchmarks.peers.problems import trading
from asv_benchmarks.peers.race import OURS, Run, Solver, Subject, ours, race
from asv_benchmarks.peers.rows import Row
from sparsewlcp.comparison.families import FAMILIES
from sparsewlcp.comparison.isolation import isolated

CONIC: dict[str, Solver] = {"Clarabel": markets.clarabel, "SCS": markets.scs, "ECOS": markets.ecos}
RESPONSE: dict[str, Solver] = {"proportional response": markets.proportional_response}
PROGRAMS: dict[str, Solver] = {
    "PIQP": programs.piqp,
    "OSQP": programs.osqp,
    "HiGHS": programs.highs,
}
PETSC: dict[str, Solver] = {
    "PETSc SNESVI, ICC": partial(lcps.petsc, method="vinewtonrsls", preconditioner="icc"),
    "PETSc SNESVI, hypre": partial(lcps.petsc, method="vinewtonrsls", preconditioner="hypre"),
    "PETSc TAO TRON, ICC": partial(lcps.petsc, method="tron", preconditioner="icc"),
}
ON_MESHES = {"plain active set": lcps.plain_active_set} | PETSC
LEMKE: dict[str, Solver] = {"Lemke": lcps.lemke}
DATA = Path(os.environ.get("SPARSEWLCP_DATA", ""))
NO_DATA = "set SPARSEWLCP_DATA"
SEEDS = 5  # where luck moves the time a hundredfold
LONGER = 6  # times the limit, for a million unknowns
BRIEFER = 5  # and its share for each of a whole set of programs


@dataclass(frozen=True)
class Cases:
    time_limit: float  # seconds, after which a peer is stopped
    rounds: int
    shrink: int  # divides every size

    def obstacles(self) -> Iterator[Row]:
        for dimensions, n in (2, 1_000), (2, 10_000), (2, 90_000), (3, 1_000), (3, 50_000):
            side = self._side(n, dimensions)
            problem = sw.gallery.obstacle(side, dimensions)
            peers = ON_MESHES | PROGRAMS | {"Clarabel": programs.clarabel}
            yield self._against(f"{dimensions}D obstacle, n = {problem.n:,}", problem, peers)

    def other_obstacles(self) -> Iterator[Row]:
        for dimensions, n in (2, 90_000), (3, 50_000):
            for obstacle, orders in ("dome", 0), ("wave", 2), ("dome", 4):
                yield self._membrane(n, dimensions, obstacle, orders)

    def large_obstacles(self) -> Iterator[Row]:
        slow = Cases(LONGER * self.time_limit, 1, self.shrink)
        for dimensions in 2, 3:
            for orders in 0, 2:
                yield slow._membrane(1_000_000, dimensions, "wave", orders)

    def american_put(self) -> Iterator[Row]:
        put = problems.american_put(1_000, steps := 1_000 // self.shrink)
        case = f"American put, 1,000 nodes and {steps:,} steps"
        yield self._against(case, put, {"policy iteration": lcps.policy_iteration})

    def dense(self) -> Iterator[Row]:
        for n in 10, 30, 100, 1_000 // self.shrink:
            case = f"dense monotone LCP, n = {n:,}"
            yield self._against(case, problems.dense_monotone(n), LEMKE)

    def games(self) -> Iterator[Row]:
        return self._games(20, 50)

    def large_games(self) -> Iterator[Row]:
        return self._games(100, 200 // self.shrink)

    def friction(self) -> Iterator[Row]:
        for discs, seed in product((64, 144, 256), range(SEEDS)):
            side = self._side(discs, 2)
            case = f"pile of {side**2} discs, seed {seed}"
            yield self._against(case, sw.gallery.disc_pile(side, seed), LEMKE)

    def movietweetings(self) -> Iterator[Row]:
        for name in ("10K", "100K")[: 1 + (self.shrink == 1)]:
            case, path = f"MovieTweetings {name}", DATA / "movietweetings" / f"ratings-{name}.dat"
            if path.exists():
                yield from self._market(case, trading(sw.read_market(path)))
            else:
                yield Row(case, NO_DATA, math.nan)

    def markets(self) -> Iterator[Row]:
        buyers = 1_000 // self.shrink
        for case, market in {
            "tied market": trading(sw.gallery.tied_market(80)),
            # Popular goods are drawn more than once, so 125 draws leave about 100 valuations.
            "wide tied market": trading(
                sw.gallery.tied_market(buyers, 17 * buyers // 10, draws=125)
            ),
            "uniform market": trading(
                sw.gallery.uniform_market(5 * buyers, 5 * buyers // 2, draws=5)
            ),
            "near ties at 1e-10": problems.near_ties(5 * buyers, 1e-10),
            "near ties at 1e-6": problems.near_ties(5 * buyers, 1e-6),
            "dense ratings": problems.ratings(buyers, buyers // 2),
            "dense values of rank 5": problems.low_rank(buyers, buyers // 2, 5),
        }.items():
            yield from self._market(case, market)

    def million(self) -> Iterator[Row]:
        for kind in "uniform", "tied":
            market = trading(getattr(sw.gallery, f"{kind}_market")(100_000 // self.shrink))
            yield from self._market(f"{kind} market", market)
            warm = {"ours, from before": partial(ours, start=market.solve())}
            for what in "budgets", "values":
                runs = self._race(problems.changed(market, what), warm)
                ratio = runs["ours, from before"].seconds / runs[OURS].seconds
                yield Row(f"{kind} market, 1% of {what} changed", "warm / cold", ratio, runs)

    def giant_trees(self) -> Iterator[Row]:
        for case, market in {
            "near ties at 1e-6": problems.near_ties(50_000 // self.shrink, 1e-6),
            "exact ties on a grid": problems.tied_grid(self._side(40_000, 2)),
        }.items():
            runs = self._race(market, {"Clarabel": markets.clarabel})
            yield Row.against_fastest(f"{case}, {market.values.nnz:,} valuations", runs)

    def ten_million(self) -> Iterator[Row]:
        tenth, whole = (
            self._ours(trading(sw.gallery.uniform_market(buyers // self.shrink)))
            for buyers in (100_000, 1_000_000)
        )
        yield self._ratio(case := "uniform market, ten times as large", whole, tenth, "a tenth")
        yield Row(case, "peak memory, GB", (whole.peak_bytes or math.nan) / 1e9)

    def caps(self) -> Iterator[Row]:
        """With goods to spare, with just enough, and with too few to fill every buyer's total."""
        slow = Cases(LONGER * self.time_limit, self.rounds, self.shrink)
        for limits in (20, 1, 3), (1, 0.1, 0.2), (5, 1, 1), (10, 1, 3):
            small, large = (problems.capped(n // self.shrink, *limits) for n in (10_500, 105_000))
            case = "tied market, supply {}, caps {} and {}".format(*limits)
            sized = f"{case}, {small.values.nnz:,} valuations"
            runs = slow._race(small, {"Clarabel": markets.clarabel})
            yield Row.against_fastest(sized, runs)
            uncapped = sw.FisherMarket(small.values, small.weights, small.supply)
            yield self._ratio(sized, runs[OURS], self._ours(uncapped), "uncapped")
            case += ", ten times as large"
            yield self._ratio(case, self._ours(large), runs[OURS], "a tenth")

    def matching(self) -> Iterator[Row]:
        for disagreement in 0, 0.5:
            welfare = problems.matching(2_000 // self.shrink, disagreement)
            case = f"matching, disagreement {disagreement}, {welfare.values.nnz:,} valuations"
            yield self._against(case, welfare, {"Clarabel": markets.clarabel})

    def exchange(self) -> Iterator[Row]:
        market = sw.gallery.exchange_market(5_000 // self.shrink)
        fisher = sw.FisherMarket(market.values, supply=market.endowments.sum(axis=0))
        case = f"exchange, {market.values.nnz:,} valuations"
        yield self._ratio(case, self._ours(market), self._ours(fisher), "a Fisher market")

    def power_markets(self) -> Iterator[Row]:
        for nodes, hours in (10, 24), (30, 48), (50, 96):
            market = sw.gallery.power_market(max(nodes // self.shrink, 3), hours)
            primal = int(np.flatnonzero(np.isfinite(market.upper))[-1]) + 1  # the flows end them
            yield self._program(f"power market, n = {market.n:,}", market, primal)

    def cvxpy(self) -> Iterator[Row]:
        n, through = 10_000 // self.shrink, modelling.through_cvxpy
        solvers = {OURS: partial(through, ours=True), "Clarabel": partial(through, ours=False)}
        for few in n // 5, n // 20:
            market = trading(sw.gallery.uniform_market(n, few))
            for case, subject in {
                f"CVXPY, {n:,} buyers and {few:,} goods": market,
                f"CVXPY, {n:,} flows and {few:,} links": problems.network(n, few),
            }.items():
                runs = race(subject, solvers, LONGER * self.time_limit, self.rounds)
                yield Row.against_fastest(case, runs)

    def pyomo(self) -> Iterator[Row]:
        return self._pyomo("power market", partial(modelling.through_pyomo, 48, 72 // self.shrink))

    def _pyomo(self, name: str, once: Callable[[], tuple[float, ...]]) -> Iterator[Row]:
        n, building, reading, solving = np.min([isolated(once) for _ in range(self.rounds)], axis=0)
        case = f"Pyomo, {name}, n = {n:,.0f}"
        yield Row(case, "seconds to build", building)
        yield Row(case, "reading and loading / building", reading / building)
        yield Row(case, "seconds to solve", solving)

    def nonlinear(self) -> Iterator[Row]:
        slow, ratios = Cases(LONGER * self.time_limit, self.rounds, self.shrink), []
        for family in nonlinear.PROGRAMS:
            problem = FAMILIES[family].build(50_000 // self.shrink)
            peers = {"IPOPT": partial(nonlinear.ipopt, family=family)}
            yield (row := slow._against(f"{family}, n = {problem.n:,}", problem, peers))
            ratios.append(row.figure)
        yield Row(
            "nonlinear", f"geometric mean of {len(ratios)}", math.exp(np.mean(np.log(ratios)))
        )

    def nonlinear_memory(self) -> Iterator[Row]:
        for family in nonlinear.PROGRAMS:
            small, large = (
                np.array(isolated(partial(nonlinear.growth, family, n // self.shrink)))
                for n in (10_000, 100_000)
            )
            for name, ratio in zip(("memory", "factors"), large / small, strict=True):
                yield Row(f"{family}, ten times as large", f"growth of {name}", ratio)

    def ces(self) -> Iterator[Row]:
        name = "100K" if self.shrink == 1 else "10K"
        if not (path := DATA / "movietweetings" / f"ratings-{name}.dat").exists():
            yield Row("CES markets", NO_DATA, math.nan)
            return
        market = trading(sw.read_market(path))
        for sigma in 0.5, 2, 10:
            market.utility, market.elasticity = "ces", sigma
            # The program in logarithms is convex only for σ < 1.
            kinds = ["power", "exponential"][: 1 + (sigma < 1)]
            peers = {
                f"Clarabel, {k} cones": partial(nonlinear.ces_by_cvxpy, cones=k) for k in kinds
            }
            runs = race(market, {OURS: ours, **peers}, 2 * self.time_limit, self.rounds)
            yield Row.against_fastest(f"MovieTweetings {name}, CES with σ = {sigma}", runs)

    def nonlinear_pyomo(self) -> Iterator[Row]:
        return self._pyomo("trade model", partial(nonlinear.trade_model, 2_500 // self.shrink))

    def public_programs(self, name: str) -> Iterator[Row]:
        """Those that have a solution, and from 1,000 to 31,000 unknowns."""
        brief, ratios = Cases(self.time_limit / BRIEFER, self.rounds, self.shrink), []
        for path in sorted((DATA / name).glob("*.mat")):
            problem = sw.read_problem(path)
            if 1_000 <= problem.n <= 31_000 // self.shrink and "infeasible" not in path.stem:
                primal = int(scipy.io.loadmat(path)["n_primal"].item())
                yield (row := brief._program(f"{path.stem}, n = {problem.n:,}", problem, primal))
                ratios += [row.figure] * math.isfinite(row.figure)
        mean = math.exp(np.mean(np.log(ratios))) if ratios else math.nan
        yield Row(name, f"geometric mean of {len(ratios)}" if ratios else NO_DATA, mean)

    def _games(self, *sizes: int) -> Iterator[Row]:
        for strategies in sizes:
            case, ratios = f"game with {strategies} strategies", []
            for seed in range(SEEDS):
                game = sw.gallery.bimatrix_game(strategies, seed)
                yield (row := self._against(f"{case}, seed {seed}", game, LEMKE))
                ratios.append(row.figure)
            yield Row(case, f"median of {SEEDS}", float(np.median(ratios)))

    def _side(self, n: int, dimensions: int) -> int:
        return round((n / self.shrink) ** (1 / dimensions))

    def _membrane(self, n: int, dimensions: int, obstacle: str, orders: int) -> Row:
        problem = problems.membrane(self._side(n, dimensions), dimensions, obstacle, orders)
        case = f"{dimensions}D {obstacle}, coefficients over {orders} orders, n = {problem.n:,}"
        return self._against(case, problem, ON_MESHES)

    def _market(self, case: str, market: sw.FisherMarket) -> Iterator[Row]:
        """Proportional response has a row of its own, as it stops at three digits of the prices."""
        case, runs = (
            f"{case}, {market.values.nnz:,} valuations",
            self._race(market, CONIC | RESPONSE),
        )
        for peers in CONIC, RESPONSE:
            yield Row.against_fastest(case, {name: runs[name] for name in (OURS, *peers)})

    def _program(self, case: str, problem: sw.Problem, primal: int) -> Row:
        peers = {name: partial(peer, primal=primal) for name, peer in PROGRAMS.items()}
        if not problem.diagonal.any():  # OSQP is far behind on every linear program
            del peers["OSQP"]
        return self._against(case, problem, peers)

    def _against(self, case: str, subject: Subject, peers: Mapping[str, Solver]) -> Row:
        return Row.against_fastest(case, self._race(subject, peers, cull=True))

    @staticmethod
    def _ratio(case: str, run: Run, other: Run, name: str) -> Row:
        runs = {OURS: run, f"{OURS}, {name}": other}
        return Row(case, f"time / that of {name}", run.seconds / other.seconds, runs)

    def _ours(self, subject: Subject) -> Run:
        return self._race(subject, {})[OURS]

    def _race(
        self, subject: Subject, others: Mapping[str, Solver], cull: bool = False
    ) -> dict[str, Run]:
        return race(subject, {OURS: ours, **others}, self.time_limit, self.rounds, cull)
