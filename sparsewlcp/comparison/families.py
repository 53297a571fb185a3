"""The gallery's families by name, each built from a rough number of unknowns."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from sparsewlcp.comparison.trial import Subject
from sparsewlcp.gallery import (
    bratu_obstacle,
    capped_market,
    convection_diffusion,
    cournot_markets,
    exchange_market,
    obstacle,
    paper,
    power_market,
    spatial_prices,
    tied_market,
    traffic_network,
    uniform_market,
)

UNKNOWNS_PER_BUYER = 11  # some ten amounts, β, and a fifth of a price
UNKNOWNS_PER_NODE_HOUR = 15  # three for each of four firms, a balance and a line and a half


@dataclass(frozen=True)
class Family:
    build: Callable[[int], Subject]
    sizes: tuple[int, ...] = (1_000, 3_000, 10_000, 30_000)  # unless others are asked for
    largest: int = 20_000_000  # it is built in the caller's process, which a typo must not end


def _market(make: Callable[[int], Subject]) -> Family:
    return Family(lambda n: make(max(round(n / UNKNOWNS_PER_BUYER), 1)))


def _grid(make: Callable[..., Subject], dimensions: int, *, weighted: bool = False) -> Family:
    return Family(lambda n: make(round(n ** (1 / dimensions)), dimensions, weighted=weighted))


def _power_market(n: int) -> Subject:
    nodes = max(round(math.sqrt(n / UNKNOWNS_PER_NODE_HOUR / 2)), 1)
    return power_market(nodes, hours=max(round(n / UNKNOWNS_PER_NODE_HOUR / nodes), 1))


def _nonlinear(make: Callable[[int], Subject], per_cell: int, least: int = 1) -> Family:
    return Family(lambda n: make(max(round(math.sqrt(n / per_cell)), least)), largest=2_000_000)


def _ces_market(n: int) -> Subject:
    """Its unknowns are one for each buyer, and a fifth as many prices."""
    return tied_market(max(round(n / 1.2), 1), utility="ces", elasticity=4)


def _dense(make: Callable[[int], Subject]) -> Family:
    return Family(make, sizes=(100, 300, 1_000), largest=10_000)


FAMILIES = {
    "uniform-market": _market(uniform_market),
    "tied-market": _market(tied_market),
    "capped-market": _market(capped_market),
    "exchange-market": _market(exchange_market),
    "obstacle-2d": _grid(obstacle, 2),
    "obstacle-3d": _grid(obstacle, 3),
    "weighted-obstacle-2d": _grid(obstacle, 2, weighted=True),
    "weighted-obstacle-3d": _grid(obstacle, 3, weighted=True),
    "convection-diffusion": _grid(convection_diffusion, 2),
    "weighted-convection-diffusion": _grid(convection_diffusion, 2, weighted=True),
    "power-market": Family(_power_market, largest=2_000_000),
    "ces-market": Family(_ces_market, largest=2_000_000),
    "bratu-obstacle": _nonlinear(bratu_obstacle, 1),
    "spatial-prices": _nonlinear(spatial_prices, 7),
    "cournot-markets": _nonlinear(cournot_markets, 5),
    "traffic-network": _nonlinear(traffic_network, 44, least=3),
    "paper-problem-1": Family(lambda _: paper.paper_problem_1(), sizes=(3,), largest=3),
    "paper-problem-2": _dense(paper.paper_problem_2),
    "paper-problem-3": _dense(paper.paper_problem_3),
}


def find_family(name: str) -> Family | None:
    """The gallery's function names serve too, and a grid has two dimensions unless it says."""
    name = name.replace("_", "-")
    return FAMILIES.get(name) or FAMILIES.get(f"{name}-2d")
