"""The paper's method with three backends, on a market and on plane and solid meshes."""

from .curves import curves
from .limits import PAPER_BACKENDS, PAPER_FAMILIES, PAPER_SIZES

LARGEST = {family: [PAPER_SIZES[-1]] * len(PAPER_BACKENDS) for family in PAPER_FAMILIES}

globals().update(curves("backend", PAPER_BACKENDS, LARGEST, PAPER_SIZES, "corrector-predictor"))
