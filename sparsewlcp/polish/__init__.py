"""From an approximate answer to an exact one: a solution, or a certificate that there is none."""

from sparsewlcp.polish.certificate import farkas_rays, polished_rays
from sparsewlcp.polish.crossover import Polish
from sparsewlcp.polish.linear import LinearSystem

__all__ = ["LinearSystem", "Polish", "farkas_rays", "polished_rays"]
