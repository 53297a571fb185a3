"""From bids that are split among goods to one good for each buyer, by error diffusion."""

from sparsewlcp.kernels.sparsity cimport Sparsity, require_entry, require_length

import numpy as np


def round_bids(
    Sparsity pattern not None,
    const int[::1] buyers not None,
    const int[::1] entries not None,
    const double[::1] money not None,
    double least,
    int[::1] chosen not None,
):
    """Write one entry to `chosen` for each buyer in a list, in which its bids stand together.

    Of its bids with at least this share of its largest, a buyer takes the one whose good has so far
    lost most by the rounding. So takings change little.
    """
    require_length("entries", entries.shape[0], buyers.shape[0])
    require_length("money", money.shape[0], buyers.shape[0])
    require_length("chosen", chosen.shape[0], pattern.rows)
    cdef int[::1] goods = np.empty(buyers.shape[0], np.intc)
    cdef double[::1] owed = np.zeros(pattern.width)
    cdef Py_ssize_t k, best, first = 0, last, count = buyers.shape[0]
    cdef int buyer, entry
    cdef double total, enough
    with nogil:
        while first < count:
            buyer = buyers[first]
            best = last = first
            total = 0
            while last == first or (last < count and buyers[last] == buyer):
                entry = entries[last]
                require_entry(pattern, buyer, entry)
                goods[last] = pattern.columns[entry]
                owed[goods[last]] += money[last]
                total += money[last]
                if money[last] > money[best]:
                    best = last
                last += 1
            enough = least * money[best]
            for k in range(first, last):
                if (money[k] >= enough) & (owed[goods[k]] > owed[goods[best]]):
                    best = k
            owed[goods[best]] -= total
            chosen[buyer] = entries[best]
            first = last
