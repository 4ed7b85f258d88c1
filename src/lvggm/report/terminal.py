"""Plain text: what the command prints, and `summary()` in a terminal."""

import textwrap
import unicodedata
from typing import Any

from lvggm.data.checks import listing
from lvggm.inference.annotations import shown_names
from lvggm.model.graph import Graph
from lvggm.report.findings import OPTIMISTIC, best_sets, set_words, trait_words
from lvggm.report.grouping import member_count, members
from lvggm.report.ladder import brief_listings, how_to_choose
from lvggm.report.listings import adequacy_words, all_listings
from lvggm.report.tabulation import Listing
from lvggm.report.verdict import answer, checks, headline, left_out_lines
from lvggm.report.words import plain

MOST_MEMBERS, MOST_ROWS = 12, 15  # In `summary()`.

_MOST_GROUPS = 12
_WIDTH = 100
_WIDEST_CELL = 48


def brief(graph: Graph, summary: dict[str, Any]) -> str:
    """Without the warnings, which go to standard error."""
    groups = []
    for latent, name in enumerate(graph.latent_names[:_MOST_GROUPS]):
        loaded = shown_names(graph)[members(graph, latent)]
        groups.append(f"  {name} ({member_count(graph, latent)}): {listing(loaded, 8)}")
    if graph.n_latent > _MOST_GROUPS:
        groups.append(f"  and {graph.n_latent - _MOST_GROUPS} more")
    lines = [headline(graph), *groups]
    if graph.n_latent:
        lines += _wrapped(" ".join(answer(graph)[1:]))
    remarks = [*left_out_lines(summary, 20), *summary["notes"]]
    lines += _wrapped(*set_words(graph), *trait_words(graph), *checks(graph), *remarks, indent=2)
    for table in brief_listings(graph, _MOST_GROUPS):
        lines += _table_lines(table)
    if len(graph.levels) > 1:
        lines += ["", *_wrapped(how_to_choose(graph))]
    return _joined(lines)


def full_text(graph: Graph) -> str:
    lines = [headline(graph), *_wrapped(" ".join(answer(graph)))]
    lines += [*_wrapped(*set_words(graph), *trait_words(graph), indent=2), ""]
    warnings = (f"Warning: {warning}" for warning in graph.remarks.warnings)
    lines += _wrapped(*checks(graph), *warnings, indent=2)
    for table in all_listings(graph, MOST_MEMBERS, MOST_ROWS):
        lines += _table_lines(table)
    if notes := closing_notes(graph):
        lines += ["", "Notes", *_wrapped(*(f"  - {note}" for note in notes), indent=4)]
    return _joined(lines)


def what_to_publish(graph: Graph) -> str:
    where = "as shown here" if graph.links is None else "the column 'standardized' of loadings.csv"
    return (
        f"Publish the standardised loadings, {where}. The column 'loading' of loadings.csv and "
        "loading_table_ comes from the precision matrix, and is no factor loading."
    )


def closing_notes(graph: Graph) -> list[str]:
    notes = [*graph.remarks.notes, *(graph.assessment.notes if graph.assessment else ())]
    notes += adequacy_words(graph) + [what_to_publish(graph)] * bool(graph.n_latent)
    notes += [how_to_choose(graph)] * (len(graph.levels) > 1)
    notes += [f"Known sets: {OPTIMISTIC}"] * bool(best_sets(graph))
    return notes + list(graph.comparison.notes if graph.comparison else ())


def _joined(lines: list[str]) -> str:
    """With the minus sign that every terminal has."""
    return "\n".join(map(plain, lines)).replace("−", "-")


def _wrapped(*texts: object, indent: int = 0) -> list[str]:
    wrapper = textwrap.TextWrapper(_WIDTH, subsequent_indent=" " * indent, break_on_hyphens=False)
    return [line for text in texts for line in wrapper.wrap(str(text))]


def _cells_taken(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(bool(unicodedata.combining(letter)) for letter in text)


def _table_lines(table: Listing) -> list[str]:
    padded = []
    for column in table.columns:
        cells = [column.heading, *column.cells]
        if column.wraps:
            cells = [c if len(c) <= _WIDEST_CELL else f"{c[: _WIDEST_CELL - 3]}..." for c in cells]
        width = max(map(_cells_taken, cells))
        gaps = [" " * (width - _cells_taken(cell)) for cell in cells]
        pairs = zip(gaps, cells, strict=True) if column.numeric else zip(cells, gaps, strict=True)
        padded.append([*map("".join, pairs)])
        padded[-1].insert(1, "-" * width)
    lines = [f"  {'  '.join(row)}".rstrip() for row in zip(*padded, strict=True)]
    return ["", table.title, *lines] + [f"  and {table.n_omitted:,} more"] * bool(table.n_omitted)
