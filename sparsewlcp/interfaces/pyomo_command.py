"""The `pyomo` command imports this at its start, so that `--solver=sparsewlcp` needs no import."""

from contextlib import suppress

with suppress(ImportError):  # a Pyomo too old for the plug-in must still run its other solvers
    import sparsewlcp.interfaces.pyomo  # noqa: F401
