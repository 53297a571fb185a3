"""From the entries of any source to a labelled matrix, with its budgets and supply."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Matrix, Vector, with_int32_indices
from sparsewlcp.tables import margins
from sparsewlcp.tables.amounts import one_each
from sparsewlcp.tables.diagnostics import ParseLog, Refusal, listing, quoted
from sparsewlcp.tables.labels import loose_key
from sparsewlcp.tables.names import OWNERS, ROLES
from sparsewlcp.tables.numerals import is_number, size, to_numbers, worth_of
from sparsewlcp.tables.options import SOURCES
from sparsewlcp.tables.table import Entries


class Valuations(NamedTuple):
    values: Matrix  # buyers x goods; listed zeros and negative values are stored
    buyers: tuple[Any, ...]  # in order of first appearance; text, if from a file
    goods: tuple[Any, ...]
    amounts: dict[str, Vector]  # the budgets and the supply, if the table has them
    description: str  # how the table was read


class Builder:
    def __init__(self, log: ParseLog) -> None:
        self.log, self.reading = log, log.reading
        # For each kind, the name of each place that holds it, and how to read it for some labels.
        self.holders: dict[str, dict[Hashable, Callable[..., Vector]]] = {k: {} for k in OWNERS}

    def build(self, entries: Entries, corner: str = "") -> Valuations:
        """`corner` is the name above the labels of a wide table."""
        log, reading = self.log, self.reading
        log.wide = entries.wide
        if reading.spellings == "merge":
            entries.sides = [side.merged(loose_key) for side in entries.sides]
        for name in reading.ignore:
            found = [(k, margins.find(side.names, name)) for k, side in enumerate(entries.sides)]
            if not (found := [each for each in found if each[1] is not None]):
                raise log.refusal(
                    f"it has no row or column {quoted(name)} to ignore", remedy="check the name"
                )
            for axis, label in found[: 2 - entries.wide]:
                entries = entries.without(axis, label)
            log.notes.append(f"{quoted(name)} ignored")
        if reading.transposed is None and entries.wide and len(entries.values):
            reading.transposed = margins.is_transposed(entries, corner, log)
        if reading.transposed:
            entries = replace(entries, sides=entries.sides[::-1], lines=entries.lines[::-1])
            log.notes.append("transposed")
        odd = [margins.odd_labels(side, entries.wide, log) for side in entries.sides]
        for axis, kind in enumerate(margins.HELD):
            for label in margins.amount_lines(entries, axis, odd[axis], log):
                odd[axis].pop(label, None)
                line = entries.among(entries.sides[axis].having(label))
                del line.sides[axis]
                self.holders[kind][label] = partial(one_each, line, kind=kind, log=log)
                entries = entries.without(axis, label)
        entries = margins.without_totals(self._filled(entries), odd, log)
        self._diagnose(matrix := self._assemble(entries), entries)
        buyers, goods = (tuple(side.names) for side in entries.sides)
        notes = [", ".join(dict.fromkeys(log.notes))]
        amounts = self._amounts("budget", buyers, notes) | self._amounts("supply", goods, notes)
        return Valuations(with_int32_indices(matrix), buyers, goods, amounts, "; ".join(notes))

    def _filled(self, entries: Entries) -> Entries:
        """The entries that hold a number. Each of them must have both its labels."""
        entries.values = typed = to_numbers(entries.values, entries.place, self.log)
        for word in filter(is_number, words := self.reading.words):
            entries.values = np.where(typed == size(word), words[word], entries.values)
        if (empty := np.isnan(typed)).all():
            raise ValueError(
                f"{self.log.source} holds no values; give each buyer's value of a good"
            )
        if empty.any():
            lost = empty & ~(entries.sides[0].having("") & entries.sides[1].having(""))
            if not entries.wide and lost.any() and "na" not in words:
                problem = f"the value is missing at {entries.place(int(lost.argmax()))}"
                meaning = "not wanted" if self.log.topic == "value" else "left out"
                self.log.assume(f"{problem}, so it is {meaning}", {"words": {"NA": 0}})
            entries = entries.among(~empty)
        for axis in (axis for axis in (0, 1) if "" in entries.sides[axis].names):
            if (blank := entries.sides[axis].having("")).any():
                at = entries.place(int(blank.argmax()))
                raise self.log.refusal(
                    f"the {ROLES[axis]} of this value is missing", at=at, remedy="fill it in"
                )
            entries = entries.without(axis, "")
        return entries

    def _assemble(self, entries: Entries) -> Matrix:
        (buyers, goods), values, duplicates = entries.sides, entries.values, self.reading.duplicates
        shape = len(buyers.names), len(goods.names)
        matrix = sp.csr_array((values, (buyers.codes, goods.codes)), shape=shape)
        if repeats := len(values) - matrix.nnz:
            how = {"error": "counted once", "sum": "summed", "last": "last value kept"}[duplicates]
            self.log.notes.append(f"{repeats:,} repeat{'s' * (repeats > 1)} of a pair, {how}")
        if repeats and duplicates != "sum":
            pairs = buyers.codes.astype(np.int64) * shape[1] + goods.codes
            again = np.diff(pairs[order := np.argsort(pairs, kind="stable")]) == 0
            # The same value twice is one fact, but the same holding twice may be two.
            clashes = again & ((np.diff(values[order]) != 0) | (self.log.topic == "endowment"))
            if duplicates == "error" and clashes.any():
                both = order[clashes.argmax() :][:2]
                buyer, good = (quoted(names[codes[both[0]]]) for codes, names in entries.sides)
                first, second = (f"at {values[k]} ({entries.place(k)})" for k in both)
                # The cause may be a wrong guess at the layout.
                guessed = [c for a in self.log.assumptions for c in a.args[2:] if "layout" in c]
                choices = {"duplicates": "sum"}, {"duplicates": "last"}, *guessed
                verb = "values" if self.log.topic == "value" else "is listed with"
                second += " (if two lines only share a name, rename one)" * entries.wide
                raise self.log.refusal(f"{buyer} {verb} {good} {first} and {second}", *choices)
            matrix.data = values[order[np.append(~again, True)]]
        elif repeats and not np.isfinite(matrix.data).all():
            raise self.log.refusal(
                "the sum of a repeated pair's values overflows", remedy="use larger units"
            )
        return matrix

    def _diagnose(self, matrix: Matrix, entries: Entries) -> None:
        """What only the whole shows: ranks, and labels that look alike."""
        assume, n = self.log.assume, np.diff(matrix.indptr).astype(float)
        if len(n) > 2 < n.max() == matrix.data.max() and not self.reading.words:
            sums = n * (n + 1) / 2, n * (n + 1) * (2 * n + 1) / 6
            if all((matrix.power(p).sum(axis=1) == each).all() for p, each in enumerate(sums, 1)):
                problem = "each buyer has 1, 2, 3 and so on once; they are not read as ranks"
                ranks = worth_of([str(rank + 1) for rank in range(int(n.max()))])
                assume(problem, {"words": {"1": 1}}, *ranks)
        for side in entries.sides if not self.reading.spellings else ():
            keys = loose.split("\0") if (loose := loose_key(j := side.joined())) != j else []
            if len({*keys}) < len(keys) and (key := Counter(keys).most_common(1)[0][0]):
                alike = listing([label for label in side.names if loose_key(label) == key])
                assume(f"{alike} are kept apart", {"spellings": "keep"}, {"spellings": "merge"})

    def _amounts(self, kind: str, owners: Sequence[Any], notes: list[str]) -> dict[str, Vector]:
        places, name = list(self.holders[kind]), kind.replace("budget", "budgets")
        if kind in self.log.given or not places:
            notes += [f"{name} as given, in place of {listing(places)}"] * bool(places)
            notes += [f"{name} 1 each"] * (kind not in self.log.given)
            return {}
        if len(places) > 1:
            choices = ({SOURCES[kind]: place} for place in places)
            raise self.log.refusal(f"{listing(places)} could each hold the {name}", *choices)
        notes.append(f"{name} from {listing(places)}")
        try:
            return {kind: self.holders[kind][places[0]](owners)}
        except Refusal as error:
            problem = f"{error.args[0]}, in {listing(places)}"
            to_ignore = self.log.refusal("", {"ignore": places}).args[1:]
            error.args = problem, *error.args[1:], *to_ignore
            raise
