"""Labelled valuations, budgets and supplies, from files and from tables in memory."""

from sparsewlcp.tables.amounts import read_amounts
from sparsewlcp.tables.builder import Valuations
from sparsewlcp.tables.reader import read_valuations

frame_valuations, match_amounts = read_valuations, read_amounts  # their released names

__all__ = ["Valuations", "read_amounts", "read_valuations"]
