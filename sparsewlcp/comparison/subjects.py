"""What a study solves: problems, markets, files, folders and families, each under a name."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Set, ValuesView
from functools import partial
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from sparsewlcp.comparison.families import FAMILIES, Family, find_family
from sparsewlcp.comparison.labels import distinct, listed
from sparsewlcp.comparison.trial import FIELDS, Subject
from sparsewlcp.files.problems import EXTENSIONS, read_problem, siblings
from sparsewlcp.gallery.nonlinear import NonlinearProblem
from sparsewlcp.markets import read_market
from sparsewlcp.solver.problem import Problem

TABLES = (".csv", ".tsv", ".xlsx", ".parquet")  # in a folder, other files may well be notes


class Case(NamedTuple):
    name: str  # which the sizes of a family share
    load: Callable[[], Subject]  # so that only one is in memory at a time
    path: Path | None = None


def cases(subject: object, sizes: Iterable[int] | None) -> list[Case]:
    sizes = None if sizes is None else listed("sizes", sizes)
    if isinstance(subject, Mapping):
        given = [(str(name), each) for name, each in subject.items()]
    else:
        items = (
            subject
            if isinstance(subject, list | tuple | Iterator | Set | ValuesView)
            else [subject]
        )
        given = [("", each) for each in items]
    if not given:
        raise ValueError("subject must not be empty")
    if sizes is not None and not any(_family(each) for _, each in given):
        raise ValueError("sizes apply only to a gallery family; leave them out")
    groups = [group for name, each in given for group in _groups(name, each, sizes)]
    # Files of one name in different folders go by their paths.
    counts = Counter(first.name for first, *_ in groups)
    names = distinct([str(c.path) if c.path and counts[c.name] > 1 else c.name for c, *_ in groups])
    return [c._replace(name=name) for name, group in zip(names, groups, strict=True) for c in group]


def _groups(name: str, subject: Any, sizes: list[int] | None) -> list[list[Case]]:
    """The cases of one subject, with those that share a name together."""
    if isinstance(subject, Subject):
        kind = "problem" if isinstance(subject, Problem | NonlinearProblem) else "market"
        return [[Case(name or kind, lambda: subject)]]
    if family := _family(subject):
        return [[Case(name or subject, partial(family.build, n)) for n in _sizes(family, sizes)]]
    if not isinstance(subject, str | PathLike):
        raise TypeError(
            "subject must be a Problem, a market, a path or a family's name, or a list or a dict "
            f"of those, but it has a {type(subject).__name__}"
        )
    if subject == "" or not (path := Path(subject)).exists():
        raise ValueError(f"{subject} is neither a file nor one of {', '.join(FAMILIES)}")
    if not path.is_dir():
        return [[Case(name or path.name, partial(_read, path), path)]]
    prefix = f"{name}/" if name else ""
    return [[Case(prefix + file.name, partial(_read, file), file)] for file in _files(path)]


def _family(subject: object) -> Family | None:
    return find_family(subject) if isinstance(subject, str) else None


def _sizes(family: Family, sizes: list[int] | None) -> list[int]:
    for size in sizes or ():
        if not isinstance(size, Integral) or not 1 <= int(size) <= family.largest:
            raise ValueError(
                f"sizes must be whole numbers from 1 to {family.largest:,}, but one is {size!r}"
            )
    return [int(size) for size in sizes or family.sizes]


def _files(folder: Path) -> list[Path]:
    files = sorted(f for f in folder.iterdir() if not (f.is_dir() or f.name.startswith(".")))
    problems = set(filter(_is_problem, files))
    problems -= {vector for file in problems for vector in siblings(file).values()}
    if not (found := [file for file in files if file in problems or _is_market(file)]):
        raise ValueError(
            f"{folder} has no file that ends in {', '.join(EXTENSIONS + TABLES)}; name another"
        )
    return found


def _is_problem(path: Path) -> bool:
    return path.name.lower().endswith(EXTENSIONS)


def _is_market(path: Path) -> bool:
    """A table, unless an earlier study wrote it."""
    if path.suffix.lower() not in TABLES:
        return False
    header = ",".join(FIELDS[:4]).encode()
    try:
        with path.open("rb") as stream:
            return stream.read(len(header)) != header
    except OSError:
        return True  # and its rows will say why it cannot be read


def _read(path: Path) -> Subject:
    return read_problem(path) if _is_problem(path) else read_market(path)
