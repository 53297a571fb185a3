"""Variables of a problem file that are not read, though their names suggest they should be."""

import re
import warnings
from collections.abc import Collection
from pathlib import Path

# Matched in lower case, without underscores.
LOOKALIKES = {
    "lower": r"x?(l|lb|lbs|lbnd|lo|low|lower|lowerbounds?)x?|xmin|bl|bounds?|bnds",
    "upper": r"x?(u|ub|ubs|ubnd|up|upp|hi|high|upper|upperbounds?)x?|xmax|bu|bounds?|bnds",
    "w": r"weights?|wts?|wgts?|omega|wvec",
    "x0": r"[xz]0|x?(start|init|initial|guess)(point|guess|x)?|warmstart",
}


def warn_of_lookalikes(path: Path, found: Collection[str], read: Collection[str]) -> None:
    """Warn of the names in `found` that may stand for a vector that the problem lacks."""
    meant = {
        name: vectors
        for name in found
        if name.lower() not in LOOKALIKES and (vectors := _resembled(name, read))
    }
    if meant:
        vectors = list(dict.fromkeys(vector for each in meant.values() for vector in each))
        verb, them = ("are", "them") if len(meant) > 1 else ("is", "it")
        warnings.warn(
            f"{path}: {', '.join(meant)} {verb} not read; to use {them}, the file must have the "
            f"name{'s' * (len(vectors) > 1)} {', '.join(vectors)}",
            stacklevel=3,
        )


def _resembled(name: str, read: Collection[str]) -> list[str]:
    bare = name.lower().replace("_", "")
    return [v for v, pattern in LOOKALIKES.items() if v not in read and re.fullmatch(pattern, bare)]
