"""Turning the columns that hold answers in words into numbers, and saying how."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np
import pandas as pd

from lvggm.data.checks import counted, listing, quoted
from lvggm.data.remarks import Remarks
from lvggm.errors import InputError
from lvggm.io.read.cells import any_number, clean_text, is_missing
from lvggm.io.read.grid import Grid
from lvggm.io.read.options import ReadOptions
from lvggm.io.read.survey import codings
from lvggm.io.read.survey.codings import Coding, Tally
from lvggm.io.read.survey.platforms import Survey
from lvggm.io.read.survey.scales import is_no_answer, plain

_MOST_SPELLINGS = 40
_MOST_ANSWERS = 12
_FIRST_CELLS = 500
_BATTERY = 3  # So many columns with the same answers are items, not categories.
_FEWEST_OF_A_LONE_ITEM = 4
_SKIPPED = re.compile(r"-(\d)\1+")  # As in Qualtrics' -99, for a question seen but not answered.
_REMEDY = "--answers, from low to high (as in --answers never sometimes always)"


def code_answers(
    grid: Grid,
    columns: list[int],
    asked: Collection[int],
    survey: Survey | None,
    options: ReadOptions,
    remarks: Remarks,
    spent: Collection[tuple[str, ...]],
) -> tuple[dict[int, Coding], list[str]]:
    """Move the answers in `columns` to the grid's numbers. `spent` scales fit value labels.

    Gives the codings, by answer as the file spells it, and why other columns were not coded.
    """
    tallies = {
        column: tally for column in columns if (tally := _tally(grid, column, options.na_values))
    }
    worded = {column: tally for column, tally in tallies.items() if tally.answers}
    found = _detect(worded, lettered=bool(survey and survey.lettered))
    given = _given(worded, options, spent)
    lone = None if survey or given or asked else _lone_category(found, worded)
    if lone is not None:
        remarks.note(
            f"Column {grid.names[lone]!r} alone holds answers in words, and was taken for a "
            "category. To fit it, name it in --columns or give its --answers."
        )
        del found[lone], worded[lone], tallies[lone]
    found |= given
    coded, doubts = {}, _doubts(grid, worded, found)
    declined: Counter[str] = Counter()
    for column, tally in tallies.items():
        if column in found or (column not in worded and tally.numbers):
            coding = _apply(grid, column, found.get(column, {}), options.na_values, declined)
            if coding and len(coding) + len(tally.numbers) > 1:
                coded[column] = coding
    _describe(grid, coded, remarks)
    if declined:
        cells = listing(f"{text!r} ({counted(n, 'cell')})" for text, n in declined.most_common())
        remarks.note(f"Read as missing: {cells}.")
    return coded, doubts


def _tally(grid: Grid, column: int, na_values: Collection[str]) -> Tally | None:
    """None for a column without words, or with too many for a scale."""
    cells = grid.texts.get(column)
    if cells is None or len(set(cells[:_FIRST_CELLS])) > _MOST_SPELLINGS:
        return None
    spellings = pd.Series(cells, dtype=object).value_counts(sort=False)
    if len(spellings) > _MOST_SPELLINGS:
        return None
    counts: Counter[str] = Counter()
    numbers = set(pd.unique(grid.numbers[:, column]))
    for cell, count in spellings.items():
        if (number := any_number(cell)) is not None:
            numbers.add(number)
        elif cell.strip() and cell.strip() not in na_values:
            counts[plain(cell)] += count
    declared = {any_number(code) for code in na_values}
    numbers = {n for n in numbers - declared if not (np.isnan(n) or _SKIPPED.fullmatch(f"{n:g}"))}
    return Tally(dict(counts), frozenset(numbers)) if counts else None


def _detect(tallies: dict[int, Tally], *, lettered: bool) -> dict[int, Coding]:
    short = {
        column: tally
        for column, tally in tallies.items()
        if len(tally.answers) + len(tally.numbers) <= _MOST_ANSWERS
    }
    numbered = {c: codings.numbered_coding(tally, lettered=lettered) for c, tally in short.items()}
    return codings.known_codings(short) | {c: coding for c, coding in numbered.items() if coding}


def _lone_category(found: dict[int, Coding], tallies: dict[int, Tally]) -> int | None:
    """The only column of words in a table of numbers, if it has few answers, as a flag does."""
    varying = [c for c, coding in found.items() if len(coding) > 1 or tallies[c].numbers]
    if len(varying) != 1 or tallies[varying[0]].numbers:
        return None
    return varying[0] if len(found[varying[0]]) < _FEWEST_OF_A_LONE_ITEM else None


def _given(
    tallies: dict[int, Tally], options: ReadOptions, spent: Collection[tuple[str, ...]]
) -> dict[int, Coding]:
    """Each column takes the first of the user's scales that has all its answers."""
    found: dict[int, Coding] = {}
    for words in options.answers:
        scale = codings.parse_scale(words)
        lacking = {c: [a for a in t.answers if a not in scale] for c, t in tallies.items()}
        if all(lacking.values()) and words not in spent:
            near = [rest for c, rest in lacking.items() if len(rest) < len(tallies[c].answers)]
            near.sort(key=len)
            hint = f" The nearest column also holds {quoted(near[0])}." if near else ""
            raise InputError(f"No column holds just the --answers {quoted(words)}.{hint}")
        fitting = [column for column, rest in lacking.items() if not rest]
        taken = {number for answer, number in scale.items() if any_number(answer) is None}
        if "=" not in words[0] and any(taken & tallies[column].numbers for column in fitting):
            raise InputError(
                f"The --answers {quoted(words)} stand among numbers. Give each as TEXT=NUMBER."
            )
        found = dict.fromkeys(fitting, scale) | found
    return found


def _apply(
    grid: Grid, column: int, coding: Coding, na_values: Collection[str], declined: Counter[str]
) -> Coding:
    """Plain numbers and missing cells stay as text, to be read as in any other column."""
    cells, values = grid.texts[column], grid.numbers[:, column]
    codes, spellings = pd.factorize(cells)
    used = {}
    for code, cell in enumerate(spellings):
        answer, rows = plain(cell), codes == code
        if cell.strip() in na_values or (answer not in coding and is_missing(cell)):
            continue
        if answer in coding or is_no_answer(answer) or (coding and _SKIPPED.fullmatch(answer)):
            values[rows], cells[rows] = coding.get(answer, np.nan), None
            if np.isnan(coding.get(answer, np.nan)):
                declined[clean_text(cell)] += int(rows.sum())
            else:
                used[clean_text(cell)] = coding[answer]
    for number in pd.unique(values) if coding else ():  # A workbook holds -99 as a number.
        if _SKIPPED.fullmatch(f"{number:g}") and number not in used.values():
            declined[f"{number:g}"] += int((values == number).sum())
            values[values == number] = np.nan
    return dict(sorted(used.items(), key=lambda item: item[1]))


def _describe(grid: Grid, coded: dict[int, Coding], remarks: Remarks) -> None:
    """One note for each set of columns that agree on their answers' numbers."""
    scales: list[tuple[Coding, list[str]]] = []
    for column, coding in sorted(coded.items(), key=lambda item: -len(item[1])):
        for scale, names in scales:
            shared = scale.keys() & coding.keys()
            if 2 * len(shared) >= len(coding) and all(scale[a] == coding[a] for a in shared):
                scale.update(coding)
                names.append(grid.names[column])
                break
        else:
            scales.append((dict(coding), [grid.names[column]]))
    for scale, names in scales:
        pairs = ", ".join(
            f"{answer!r} = {scale[answer]:g}" for answer in sorted(scale, key=scale.__getitem__)
        )
        columns = quoted(sorted(names, key=grid.names.index), most=3)
        remarks.note(f"Coded the answers in {columns} as {pairs}. --answers gives another coding.")


def _doubts(grid: Grid, tallies: dict[int, Tally], found: dict[int, Coding]) -> list[str]:
    """Messages on the columns that look like items, but were not coded."""
    uncoded = {column: tally for column, tally in tallies.items() if column not in found}
    sharing = Counter(answer for tally in uncoded.values() for answer in tally.answers)
    in_use = {answer for coding in found.values() for answer in coding}
    unknown: dict[int, list[str]] = {}
    doubts = []
    for column, tally in uncoded.items():
        known = in_use.intersection(tally.answers) | codings.best_reading(tally)[1].keys()
        common = [answer for answer in tally.answers if sharing[answer] >= _BATTERY]
        if len(common) > 1 and len(tally.answers) <= _MOST_ANSWERS and tally.is_mostly(common):
            unknown[column] = [_spelling(grid, column, answer)[1] for answer in tally.answers]
        elif len(known) > 1 and tally.is_mostly(known):
            strays = [answer for answer in tally.answers if answer not in known]
            rarest = min(tally.answers, key=tally.counts.__getitem__)  # Of another scale.
            strays += [f"{number:g}" for number in sorted(tally.numbers)]
            row, cell = _spelling(grid, column, strays[0] if strays else rarest)
            doubts.append(
                f"Column {grid.names[column]!r} holds answers, but {cell!r} in row {row} is not on "
                "their scale. Correct it, declare it missing (--na-values), or give the --answers."
            )
    if unknown:
        spellings = dict.fromkeys(cell for cells in unknown.values() for cell in cells)
        doubts.append(
            f"The order of the answers in {quoted((grid.names[c] for c in unknown), most=3)} is "
            f"not known: {quoted(spellings)}. Give it with {_REMEDY}, and name those that are off "
            "the scale in --na-values."
        )
    return doubts


def _spelling(grid: Grid, column: int, answer: str) -> tuple[int, str]:
    """The first row with a plain answer, and how it is written there."""
    cells = zip(grid.origins.get(column, grid.rows), grid.as_texts(column), strict=True)
    return next(((row, cell) for row, cell in cells if cell and plain(cell) == answer), (0, answer))
