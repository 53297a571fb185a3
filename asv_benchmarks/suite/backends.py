"""The backends against each other, with the default method."""

from .curves import curves
from .limits import BACKENDS, LARGEST_BY_BACKEND

globals().update(curves("backend", BACKENDS, LARGEST_BY_BACKEND))
