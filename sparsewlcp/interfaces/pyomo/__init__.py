"""For Pyomo: importing this registers `SolverFactory("sparsewlcp")`.

`reader.py` turns a model's components into forms with bounds, on the graph of `expressions.py`.
`pairs.py` gives each condition its variable, `system.py` orders the rows, and `ending.py` solves.
"""

from sparsewlcp.interfaces import require_extra

require_extra("pyomo")

from sparsewlcp.interfaces.pyomo import solver  # noqa: E402, F401

__all__: list[str] = []
