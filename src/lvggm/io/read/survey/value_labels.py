"""The labels that SPSS, Stata and Parquet files give to a column's values."""

from collections.abc import Collection

import numpy as np

from lvggm.data.checks import quoted
from lvggm.data.remarks import Remarks
from lvggm.io.read.grid import Grid
from lvggm.io.read.options import ReadOptions
from lvggm.io.read.survey.codings import Coding, is_inside, parse_scale
from lvggm.io.read.survey.scales import is_no_answer, plain

_MISSING_LABELS = ("missing", "na", "n/a")


def labelled_answers(
    grid: Grid, columns: Collection[int], options: ReadOptions, remarks: Remarks
) -> tuple[dict[int, Coding], set[tuple[str, ...]]]:
    """The coding of each column whose values have labels, and the user's scales that were used.

    Codes for "no answer" become missing, unless they are the scale's midpoint or the user says so.
    """
    codings, spent = {}, set()
    lost: dict[str, tuple[str, str]] = {}
    kept: dict[str, str] = {}
    scales = {words: parse_scale(words) for words in options.answers}
    declared = dict.fromkeys(map(plain, options.na_values), np.nan)
    for column in (column for column in columns if column in grid.value_labels):
        values, labels = grid.numbers[:, column], dict(sorted(grid.value_labels[column].items()))
        texts = {code: plain(text) for code, text in labels.items()}
        declined = {c for c, text in texts.items() if is_no_answer(text) or text in _MISSING_LABELS}
        answers = {texts[code] for code in texts.keys() - declined} - declared.keys()
        # TEXT=NUMBER may speak of single labels; a list must give the whole scale.
        fitting = [
            words
            for words, scale in scales.items()
            if scale.keys() & set(texts.values()) and ("=" in words[0] or scale.keys() >= answers)
        ]
        spent.update(fitting)
        given = (scales[fitting[0]] if fitting else {}) | declared
        coding, original = {}, values.copy()
        offered = {c for c in {*labels, *np.unique(values)} - declined if f"{c:g}" not in declared}
        for code, text in labels.items():
            rows, number = original == code, given.get(texts[code], code)
            if f"{code:g}" in declared:
                number = np.nan
            elif code in declined and texts[code] not in given:
                if not is_inside(code, offered):
                    number = np.nan
                    if rows.any():
                        lost.setdefault(
                            f"{code:g} = {text}", (grid.names[column], f"{text}={code:g}")
                        )
                elif rows.any():
                    kept[f"{code:g} = {text}"] = text
            values[rows] = number
            if not np.isnan(number):
                coding[text] = number
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        if len(coding) > 1 and min(coding.values()) <= low and high <= max(coding.values()):
            codings[column] = coding
    if lost:
        name, pair = next(iter(lost.values()))
        remarks.warn(
            f"The file does not declare {quoted(lost)} missing, as in column {name!r}. By their "
            f'labels, they were read as missing; --answers "{pair}" keeps one as an answer.'
        )
    if kept:
        remarks.note(
            f"Kept {quoted(kept)} as an answer, since it is the midpoint of the scale; "
            f'--na-values "{next(iter(kept.values()))}" makes it missing.'
        )
    return codings, spent
