"""The backends that reach large sizes. In the other graphs, these times would flatten the rest."""

from .curves import curves
from .limits import BACKENDS, LARGE_SIZES, LARGEST_BY_BACKEND

globals().update(curves("backend", BACKENDS, LARGEST_BY_BACKEND, LARGE_SIZES))
