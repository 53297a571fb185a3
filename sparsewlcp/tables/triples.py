"""The buyer, good and value columns that the cells support, best first."""

from collections import Counter
from itertools import combinations
from math import comb
from typing import NamedTuple

from sparsewlcp.tables import names
from sparsewlcp.tables.columns import APART, Column, signs_of_pairs

MOST_COLUMNS = 12  # that are tried; the triples go as the cube
UNLIKELY = 7  # repeats of a pair that chance would give; it gives none once in a thousand tables


class Triple(NamedTuple):
    buyer: Column
    good: Column
    value: Column

    def repeats(self) -> int:
        return len(self.value.cells) - len({*zip(self.buyer.cells, self.good.cells, strict=True)})

    def has_identifiers(self) -> bool:
        """Whether its labels are unlike its values, or avoid a repeated pair as no values would."""
        first, second = (sum(comb(k, 2) for k in Counter(c.cells).values()) for c in self[:2])
        is_telling = first * second > UNLIKELY * comb(len(self.value.cells), 2)
        is_telling |= any(c.holds_labels for c in self[:2]) or (signs_of_pairs(*self) or 0) > 1
        unlike = all(c.holds_labels or _is_unlike(c.ids, self.value) for c in self[:2])
        return unlike or (is_telling and not self.repeats())

    def doubts(self, repeats: int) -> tuple[int, ...]:
        """The first two are grave: many repeats, and a value that looks like a label."""
        buyer, good, value = self
        named = sum(column.role == role for column, role in zip(self, names.ROLES, strict=True))
        early = value.position < max(buyer.position, good.position) and value.role != "value"
        grave = 10 * repeats > len(value.cells), early and bool(value.ids)
        labelled, keys = buyer.holds_labels + good.holds_labels, buyer.distinct + good.distinct
        return *grave, -named, keys, repeats > 0, -labelled, "0" in value.cells, -value.count


def triples(columns: list[Column]) -> list[Triple]:
    labels = [c for c in columns[:MOST_COLUMNS] if c.holds_labels or (c.ids and c.count > 1)]
    values = [c for c in columns[:MOST_COLUMNS] if c.numbers and not c.holds_labels]
    pairs = (sorted(pair, key=lambda c: names.side(c.name)) for pair in combinations(labels, 2))
    groups = ([Triple(b, g, v) for v in values if v not in (b, g)] for b, g in pairs)
    counted = ((group, group[0].repeats()) for group in groups if group)  # once for each pair
    doubts = {t: t.doubts(n) for group, n in counted for t in group if 2 * n <= len(t.value.cells)}
    found = sorted(doubts, key=doubts.__getitem__)[:20]
    return [each for each in found if doubts[each][:2] == doubts[found[0]][:2]]


def _is_unlike(ids: list[float], value: Column) -> bool:
    apart = not value.ids or min(ids) > max(value.ids) or max(ids) < min(value.ids)
    return apart or max(ids) > APART * value.largest()
