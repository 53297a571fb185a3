"""Seeded problems for tests, docs and benchmarks."""

from sparsewlcp.gallery.contact import disc_pile
from sparsewlcp.gallery.games import bimatrix_game
from sparsewlcp.gallery.grids import convection_diffusion, obstacle
from sparsewlcp.gallery.markets import capped_market, exchange_market, tied_market, uniform_market
from sparsewlcp.gallery.nonlinear import (
    bratu_obstacle,
    cournot_markets,
    spatial_prices,
    traffic_network,
)
from sparsewlcp.gallery.paper import paper_problem_1, paper_problem_2, paper_problem_3
from sparsewlcp.gallery.power import power_market

__all__ = [
    "bimatrix_game",
    "bratu_obstacle",
    "capped_market",
    "convection_diffusion",
    "cournot_markets",
    "disc_pile",
    "exchange_market",
    "obstacle",
    "paper_problem_1",
    "paper_problem_2",
    "paper_problem_3",
    "power_market",
    "spatial_prices",
    "tied_market",
    "traffic_network",
    "uniform_market",
]
