"""The backends against each other, with `long-step`, up to tens of thousands of unknowns."""

from .curves import curves
from .limits import BACKENDS, LARGEST_BY_BACKEND

globals().update(curves("backend", BACKENDS, LARGEST_BY_BACKEND))
