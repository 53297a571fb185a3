"""Imports point one way, also those that are only for typing."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import sparsewlcp as sw

ROOT = Path(sw.__file__).parent
# From the bottom up. Whatever is not named is above them all.
LAYERS = ["kernels", "problem", "presolve", "backends", "checks", "newton", "methods", "polish"]
LAYERS += ["solver", "markets"]
SHARED = {"arrays", "compensated", "deadline", "lazy", "threads"}


def imports():
    """Each module, and the modules of the package that it imports."""
    names = {
        ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in [*ROOT.rglob("*.py"), *ROOT.rglob("*.pyi")]
    }
    return {
        name: {
            whole if (whole := f"{node.module}.{alias.name}") in names else node.module
            for node in ast.walk(ast.parse(path.read_text("utf-8")))
            if isinstance(node, ast.ImportFrom) and node.module.startswith("sparsewlcp")
            for alias in node.names
        }
        for name, path in names.items()
    }


def test_there_is_no_circle():
    graph = imports()
    assert set(TopologicalSorter(graph).static_order()) == set(graph)


def test_the_core_imports_nothing_from_above():
    for name, imported in imports().items():
        if (layer := name.split(".")[1:2]) and layer[0] in LAYERS[:-1]:
            allowed = SHARED | set(LAYERS[: LAYERS.index(layer[0]) + 1])
            assert {module.split(".")[1] for module in imported} <= allowed, name


def test_only_the_solver_gives_a_status():
    givers = {
        path.relative_to(ROOT).parts[0]
        for path in ROOT.rglob("*.py")
        if "Status.SOLVED" in (text := path.read_text("utf-8")) or "Status.STALLED" in text
    }
    assert givers == {"solver", "problem"}  # which only defines them
