"""Each attribute of a public object is explained by help() and the docs, or is internal."""

import inspect
import re
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest

import sparsewlcp as sw

DOCS = Path(__file__).parents[1] / "docs" / "reference"
VALUES = [[2, 1], [1, 2]]

OF_PROBLEM = (
    "arrays box changed check clipped components copied denominators diagonal fixed free "
    "has_positive_diagonal is_dominant is_rounded magnitudes matrix origin presolved s_at "
    "start summary updated weighted"
)
INTERNAL = {
    "Problem": OF_PROBLEM,
    "PowerMarket": OF_PROBLEM,
    "Result": "reason work",
    "Equilibrium": "NAME PRICES accounts",
    "Shares": "NAME PRICES accounts",
    "Tables": "count index",  # those of any tuple
    "CorrectorPredictor": "exact iterates name residual",
    "FullNewton": "exact iterates name residual",
    "LinearSolver": "name",
    "Trial": "success",
}
# What the headings of the reference's tables call a class, where that is not its name.
HEADINGS = {
    "Tables": ["tables()"],
    "Task": ["task"],
    "Trial": ["rows"],
    "Comparison": ["compare"],
    "PowerMarket": ["Problem", "power_market"],
    "NonlinearProblem": ["bratu_obstacle"],
    "System": ["systems"],
    **{
        backend.__name__: ["Backend", backend.__name__] for backend in sw.backends.BACKENDS.values()
    },
}


@cache
def examples():
    """An instance of each public class, by its name. An abstract class stands for itself."""
    problem = sw.Problem(VALUES, q=[-5, -4])
    solver, study = sw.Solver(problem), sw.compare(problem, backends=["dense"])
    result = solver.solve()
    fisher, nash = sw.FisherMarket(VALUES), sw.NashWelfare(VALUES)
    objects = [problem, solver, result, result.history[0], result.systems[0], study, study.rows[0]]
    objects += [fisher, fisher.solve(), fisher.solve().tables(), nash, nash.solve()]
    objects += [sw.ExchangeMarket(VALUES, VALUES), sw.gallery.power_market(3, 2)]
    objects += [sw.gallery.bratu_obstacle(2)]
    objects += [sw.CorrectorPredictor(), sw.FullNewton(), sw.AET.named("wang")]
    objects += [backend() for backend in sw.backends.BACKENDS.values()]
    objects += [sw.Iterate([1], [1]), *_task_of(problem)]
    objects += [sw.backends.Backend, sw.backends.LinearSolver]
    return {class_of(each).__name__: each for each in objects}


def _task_of(problem):
    tasks = []
    problem.solve(method=SimpleNamespace(iterates=lambda task: tasks.append(task) or ()))
    return tasks


def class_of(example):
    return example if isinstance(example, type) else type(example)


def in_help(cls):
    """The names with a text under "Attributes", and the methods that have a docstring."""
    section = inspect.getdoc(cls).partition("Attributes\n----------\n")[2].partition("\n\n")[0]
    entries = re.findall(r"^(\w[\w, ]*?)(?: : .*)?\n    \S", section, re.MULTILINE)
    methods = {
        name for name, method in inspect.getmembers(cls, inspect.isroutine) if method.__doc__
    }
    return methods.union(*(entry.split(", ") for entry in entries))


def in_tables(page, heading=None):
    """The names that begin a row with a meaning, in the tables that have this in their heading."""
    names, owner = set(), rf"(?:{re.escape(heading)}\.)?" if heading else ""
    for table in re.findall(r"(?:^\|.*\n)+", (DOCS / page).read_text("utf-8"), re.MULTILINE):
        head, _, *rows = (line.split("|")[1:] for line in table.splitlines())
        if heading is None or f"`{heading}`" in head[0]:
            first_cells = " ".join(row[0] for row in rows if row[1].strip())
            names.update(re.findall(rf"`{owner}(\w+)[`(]", first_cells))
    return names


def unexplained(example):
    """The attributes that help() leaves out, and those that the docs do."""
    cls = class_of(example)
    public = {name for name in dir(example) if not name.startswith("_")}
    public -= set(INTERNAL.get(cls.__name__, "").split())
    headings = HEADINGS.get(cls.__name__, [cls.__name__])
    documented = set().union(*(in_tables("api.md", each) for each in headings))
    return public - in_help(cls), public - documented


def test_every_attribute_is_explained():
    missing = {name: unexplained(example) for name, example in examples().items()}
    assert {name: sets for name, sets in missing.items() if any(sets)} == {}


def test_every_status_is_explained():
    assert {status.name for status in sw.Status} <= in_help(sw.Status)
    assert {status.value for status in sw.Status} <= in_tables("messages.md")


def test_every_public_class_is_checked_and_every_name_has_a_docstring():
    for module in (sw, sw.backends, sw.gallery):
        for name in module.__all__:
            member = getattr(module, name)
            assert member.__doc__, name
            if isinstance(member, type) and not issubclass(member, Exception | sw.Status):
                assert name in examples()


@pytest.mark.parametrize("name", ["extra", "weights"])  # the second is explained for another class
def test_a_new_attribute_is_noticed(name):
    market = sw.FisherMarket(VALUES)
    setattr(market, name, 1)
    assert unexplained(market) == ({name}, {name})
