"""Labelled valuations, budgets and supplies, from files and from tables in memory."""

from sparsewlcp.tables.amounts import read_amounts
from sparsewlcp.tables.builder import Valuations
from sparsewlcp.tables.files import read_files
from sparsewlcp.tables.pairs import read_caps, read_pairs
from sparsewlcp.tables.reader import read_valuations

frame_valuations, match_amounts = read_valuations, read_amounts  # their released names

__all__ = ["Valuations", "read_amounts", "read_caps", "read_files", "read_pairs", "read_valuations"]
