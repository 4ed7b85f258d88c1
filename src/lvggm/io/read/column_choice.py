"""The columns that the user names."""

from collections.abc import Iterable
from difflib import get_close_matches
from fnmatch import fnmatchcase
from itertools import chain

from lvggm.data.checks import quoted
from lvggm.errors import InputError
from lvggm.io.read.cells import clean_text
from lvggm.io.read.options import ReadOptions


def chosen_columns(names: list[str], options: ReadOptions) -> tuple[list[int], set[int]]:
    """The columns that --columns and --exclude leave, and those that --columns asks for."""
    asked = _matching(names, options.columns)
    wanted = asked if options.columns else set(range(len(names)))
    return sorted(wanted - _matching(names, options.exclude)), asked


def side_columns(names: list[str], options: ReadOptions) -> dict[str, list[int]]:
    """The columns that --weights, --cluster, --by and --adjust name, by their role."""
    covariates = sorted(_matching(names, options.adjust))
    sides = {
        "weight": one_column(names, "--weights", options.weights),
        "cluster": one_column(names, "--cluster", options.cluster),
        "group": one_column(names, "--by", options.by),
        "covariate": covariates,
    }
    if set(sides["group"]) & set(covariates):
        raise InputError(f"Column {options.by!r} is named by both --by and --adjust.")
    return sides


def one_column(names: list[str], flag: str, request: str | None) -> list[int]:
    if len(found := sorted(_matching(names, [request] if request else []))) > 1:
        raise InputError(f"{flag} takes one column, not {quoted(names[c] for c in found)}.")
    return found


def _matching(names: list[str], requests: Iterable[str]) -> set[int]:
    """Each request is a name, a comma-separated list, a range FIRST:LAST or a pattern with *."""
    found: set[int] = set()
    places: dict[str, list[int]] = {}  # Thousands of genes may be asked for by name.
    for column, name in enumerate(names):
        places.setdefault(name, []).append(column)
    cleaned = map(clean_text, requests)
    lists = ([text] if text in places else map(str.strip, text.split(",")) for text in cleaned)
    for request in filter(None, chain.from_iterable(lists)):
        first, _, last = request.partition(":")
        matches = places.get(request, [])
        if not matches and first in names and last in names:
            low, high = sorted((names.index(first), names.index(last)))
            matches = list(range(low, high + 1))
        matches = matches or [i for i, name in enumerate(names) if fnmatchcase(name, request)]
        if not matches:
            close = get_close_matches(request, names)
            hint = f"Close: {quoted(close)}." if close else f"The columns are {quoted(names)}."
            raise InputError(f"No column is named {request!r}. {hint}")
        found.update(matches)
    return found
