"""Lemke's complementary pivoting."""

from sparsewlcp.methods.lemke.method import USUAL_LENGTH, lemke, lemke_after_a_ray

__all__ = ["USUAL_LENGTH", "lemke", "lemke_after_a_ray"]
