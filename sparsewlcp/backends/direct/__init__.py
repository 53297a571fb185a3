"""Backends that factor."""
