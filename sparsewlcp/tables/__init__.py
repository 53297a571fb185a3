"""Labelled valuations, budgets and supplies, from files and from pandas tables.

A file passes through `decoding` or `workbook` to become a `grid` of cells. `layout` works out from
the first rows what the columns mean, `body` reads them in bulk, and `valuations` builds the matrix.
"""

from sparsewlcp.tables.amounts import match_amounts, read_amounts
from sparsewlcp.tables.files import read_valuations
from sparsewlcp.tables.frames import frame_valuations
from sparsewlcp.tables.valuations import Valuations

__all__ = ["Valuations", "frame_valuations", "match_amounts", "read_amounts", "read_valuations"]
