"""What a reader assumed or could not tell, and the options that settle it."""

import warnings
from collections.abc import Callable, Collection, Hashable, Sequence, Set
from copy import deepcopy
from inspect import currentframe
from itertools import takewhile
from traceback import walk_stack
from typing import Any, TypeAlias

from sparsewlcp.tables.options import Reading

Choice: TypeAlias = dict[str, Any]  # options, in which the user fills in any `...`
_LAYOUTS = {"long": "a valuation", "wide": "a buyer", "matrix": "a buyer without a label"}


class Diagnostic(Exception):
    """Its arguments are a problem, and then the choices that end it."""

    remedy = ""  # what to change in the table itself

    def worded(self, spell: Callable[[str, Any], str]) -> str:
        (problem, *choices), advice = self.args, []
        for choice in choices:
            case = f" (each row is {_LAYOUTS[choice['layout']]})" if "layout" in choice else ""
            advice.append(" and ".join(spell(*option) for option in choice.items()) + case)
        if not isinstance(self, Warning):
            steps = filter(None, [self.remedy, f"set {', or '.join(advice)}" * bool(advice)])
            return f"{problem}; {', or '.join(steps) or 'correct the table'}"
        if not advice:
            return f"{problem}; if that is wrong, correct the table"
        others = f"; if not, set {', or '.join(advice[1:])}" * bool(advice[1:])
        return f"{problem}; to confirm, set {advice[0]}{others}"

    def __str__(self) -> str:
        return self.worded(lambda name, value: f"{name}={value!r}".replace("Ellipsis", "..."))


class Refusal(Diagnostic, ValueError):
    """The table is malformed, or could as well mean two things."""


class Assumption(Diagnostic, UserWarning):
    """The table is read in the likeliest way, which the first choice confirms."""


class ParseLog:
    """One reading of values, budgets or supply: what was said, found and assumed."""

    def __init__(self, topic: str, given: Collection[str] = (), **options: Any) -> None:
        self.given = given  # the kinds of amounts that come from elsewhere, and so are not read
        self.source = "the table" if topic == "value" else f"the {topic} table"
        self.topic, self.delimiter, self.reading = topic, "", Reading(**options)
        self._takes = None if topic == "value" else {*options}  # a second table gets only some
        self._said = deepcopy(self.reading)  # `reading` is rewritten in the table's own terms
        self.known: Set[Hashable] = frozenset()  # the buyers and goods, for a second table of pairs
        self.wide = self.sides_named = False  # what is found out about its shape
        self.file: Any = None  # its bytes, for the other sheets
        self.notes: list[str] = []
        self.assumptions: list[Assumption] = []

    @property
    def of_pairs(self) -> bool:
        """Whether it has a number for a buyer and a good, and not for only one of them."""
        return self.topic == "value" or bool(self.known)

    def assume(self, problem: str, *choices: Choice) -> None:
        self.assumptions.append(Assumption(f"{self.source}: {problem}", *map(self._added, choices)))

    def refusal(self, problem: str, *choices: Choice, at: str = "", remedy: str = "") -> Refusal:
        place = f"{self.source}, {at}" if at else self.source
        refusal = Refusal(f"{place}: {problem}", *map(self._added, self._open(choices)))
        refusal.remedy = remedy
        return refusal

    def warn(self) -> None:
        """At the line of the caller's own code."""
        modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(currentframe()))
        level = 1 + len([*takewhile(lambda name: name.startswith("sparsewlcp."), modules)])
        for problem, *choices in (assumption.args for assumption in self.assumptions):
            advice = self._open(choices) if self._open(choices[:1]) else []  # the first confirms
            warnings.warn(Assumption(problem, *advice), stacklevel=level)

    def _open(self, choices: Sequence[Choice]) -> list[Choice]:
        """The choices that the user can make for this table."""
        return [c for c in choices if self._takes is None or c.keys() <= self._takes]

    def _added(self, choice: Choice) -> Choice:
        """Advice adds to the lists that the user has given, and does not replace them."""
        lists = {k: getattr(self._said, k) + choice[k] for k in ("ignore", "keep") if k in choice}
        words = {"words": self._said.words | choice["words"]} if "words" in choice else {}
        return choice | lists | words


def listing(items: Sequence[object], most: int = 6) -> str:
    """The first few items, for a message."""
    shown = ", ".join(quoted(item) for item in items[:most])
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def quoted(item: object) -> str:
    """One item, short enough for a message."""
    short = f"{item[:57]}..." if isinstance(item, str) and len(item) > 60 else item
    return repr(short) if isinstance(item, str) else str(item)
