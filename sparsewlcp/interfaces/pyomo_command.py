"""The `pyomo` command imports this at its start, so that `--solver=sparsewlcp` needs no import."""

from contextlib import suppress

with suppress(
    ImportError
):  # with a Pyomo too old for the plug-in, its other solvers must still work
    import sparsewlcp.interfaces.pyomo  # noqa: F401
