"""The gallery's families by name, each built from a rough number of unknowns."""

from collections.abc import Callable
from dataclasses import dataclass

from sparsewlcp.comparison.trial import Subject
from sparsewlcp.gallery import convection_diffusion, obstacle, paper, tied_market, uniform_market

UNKNOWNS_PER_BUYER = 11  # some ten amounts, β, and a fifth of a price


@dataclass(frozen=True)
class Family:
    build: Callable[[int], Subject]
    sizes: tuple[int, ...] = (1_000, 3_000, 10_000, 30_000)  # unless others are asked for
    largest: int = 20_000_000  # it is built in the caller's process, which a typo must not end


def _market(make: Callable[[int], Subject]) -> Family:
    return Family(lambda n: make(max(round(n / UNKNOWNS_PER_BUYER), 1)))


def _grid(make: Callable[..., Subject], dimensions: int, *, weighted: bool = False) -> Family:
    return Family(lambda n: make(round(n ** (1 / dimensions)), dimensions, weighted=weighted))


def _dense(make: Callable[[int], Subject]) -> Family:
    return Family(make, sizes=(100, 300, 1_000), largest=10_000)


FAMILIES = {
    "uniform-market": _market(uniform_market),
    "tied-market": _market(tied_market),
    "obstacle-2d": _grid(obstacle, 2),
    "obstacle-3d": _grid(obstacle, 3),
    "weighted-obstacle-2d": _grid(obstacle, 2, weighted=True),
    "weighted-obstacle-3d": _grid(obstacle, 3, weighted=True),
    "convection-diffusion": _grid(convection_diffusion, 2),
    "weighted-convection-diffusion": _grid(convection_diffusion, 2, weighted=True),
    "paper-problem-1": Family(lambda _: paper.paper_problem_1(), sizes=(3,), largest=3),
    "paper-problem-2": _dense(paper.paper_problem_2),
    "paper-problem-3": _dense(paper.paper_problem_3),
}


def find_family(name: str) -> Family | None:
    """The gallery's function names serve too, and a grid has two dimensions unless it says."""
    name = name.replace("_", "-")
    return FAMILIES.get(name) or FAMILIES.get(f"{name}-2d")
