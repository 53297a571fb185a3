"""Seeded problems for tests, docs and benchmarks."""

from sparsewlcp.gallery.grids import convection_diffusion, obstacle
from sparsewlcp.gallery.markets import tied_market, uniform_market

__all__ = ["convection_diffusion", "obstacle", "tied_market", "uniform_market"]
