"""Reading a table of samples, one a row."""

from dataclasses import replace

import numpy as np

from lvggm._types import Floats, Texts
from lvggm.data import roles
from lvggm.data.checks import TURN, check_rows, check_width, counted, listing, quoted
from lvggm.data.profile import column_ranges, varies
from lvggm.data.remarks import Remarks
from lvggm.data.screen.respondents import rows_to_keep
from lvggm.errors import InputError
from lvggm.io.read import footers, stacked_names
from lvggm.io.read.cells import DECIMAL_COMMA, any_number, is_missing
from lvggm.io.read.column_choice import chosen_columns, side_columns
from lvggm.io.read.formats.source import read_grid
from lvggm.io.read.grid import Grid, distinct_names
from lvggm.io.read.options import ReadOptions
from lvggm.io.read.pivot import VARYING, is_time, long_advice, pivot, recognise_long
from lvggm.io.read.survey import platforms
from lvggm.io.read.survey.answers import code_answers
from lvggm.io.read.survey.choices import listed_choices, may_be_choices
from lvggm.io.read.survey.value_labels import labelled_answers
from lvggm.io.read.table import Table
from lvggm.io.read.transposed import has_genes_in_rows, transpose, warn_if_transposed

_UNTURN = "If the file's rows are samples, leave out --transpose."
_METADATA = "survey metadata"
_CHOICES = "multiple choice"
_LABELS = ("id", "row number", "date", "text")
_SIDES = ("covariate", "group", "weight", "cluster")
_EXPECTED = ("not chosen", *_SIDES, _METADATA, "id", "row number", VARYING)


def read_samples(path: str, options: ReadOptions, remarks: Remarks) -> Table:
    if isinstance(grid := read_grid(path, options, remarks), Table):
        return grid
    certain = options.long is None and has_genes_in_rows(grid.header)
    options = replace(options, transpose=options.transpose or certain)
    grid = _sample_rows(grid, options, remarks)
    long = None if options.long is not None or options.transpose else recognise_long(grid)
    if long is None:
        return _table(grid, stacked_names.by_level(grid.levels, options), remarks, certain)
    advice = long_advice(grid, long)
    try:
        table = _table(grid, options, remarks)
    except InputError as error:
        raise InputError(f"{advice} As it stands: {error}") from None
    if len(table.names) < 2:
        raise InputError(advice)
    remarks.warnings.insert(0, advice)
    return table


def _table(grid: Grid, options: ReadOptions, remarks: Remarks, certain: bool = False) -> Table:
    """`certain`: the file's kind tells which way round it is."""
    names, decimal = grid.names, grid.decimal
    wanted, asked = chosen_columns(names, options)
    sides = side_columns(names, options)
    reasons = dict.fromkeys(set(range(len(names))) - set(wanted), "not chosen")
    reasons |= _spare(grid, asked, sides)
    survey, metadata = platforms.recognise(grid)
    if survey:
        remarks.note(f"The file was read as an export from {survey.platform}.")
        platforms.warn_of_previews(grid, metadata, remarks)
    reasons |= dict.fromkeys(metadata.intersection(wanted) - asked, _METADATA)
    reasons |= {column: role for role, columns in sides.items() for column in columns}
    reasons |= _choices(grid, [c for c in wanted if c not in reasons and c not in asked], remarks)
    candidates = [column for column in wanted if column not in reasons]
    coded, spent = labelled_answers(grid, candidates, options, remarks)
    worded, doubts = code_answers(grid, candidates, asked, survey, options, remarks, spent)
    coded |= worded
    for column in candidates:
        is_item = column in asked or column in coded
        if reason := _reason_to_leave(grid, column, options, asked=is_item):
            reasons[column] = reason
    used = [column for column in candidates if column not in reasons]
    left_out = _report_left_out(grid, reasons, len(used), doubts, remarks)
    if not options.narrowed:
        check_width(len(used), "" if certain else _UNTURN if grid.transposed else TURN)
    if grid.decimal == "," != decimal:
        remarks.note(DECIMAL_COMMA)

    kept = ~grid.without_numbers(used)
    if not kept.all():
        remarks.note(f"Skipped {counted((~kept).sum(), 'row')} with no value to fit.")
    grid.keep(kept)
    together = used[-1] - used[0] + 1 == len(used)  # Then a view saves copying the table.
    values = grid.numbers[:, slice(used[0], used[-1] + 1) if together else used]
    if footers.ends_with_totals(values):
        remarks.note(f"Skipped {grid.place(-1)}, which holds the sums of those before it.")
        grid.keep(slice(-1))
        values = values[:-1]
    positions = np.flatnonzero(kept)[: len(values)] + 1
    labels = {c: role for c in sorted(reasons) if (role := _label_role(grid, c, reasons[c]))}
    if options.drop_rows:
        keys = [c for c, role in labels.items() if role in ("id", "date")]
        keys += [column for columns in sides.values() for column in columns]
        kept = rows_to_keep(values, [grid.cells(c) for c in keys], options.drop_rows, remarks)
        grid.keep(kept)
        values, positions = values[kept], positions[kept]
    footers.warn_of_subtotals(grid, remarks)
    variables = stacked_names.shortened(grid.levels, [names[column] for column in used], remarks)
    groups, clusters = (
        next(((names[c], _categories(grid, c, options)) for c in sides[role]), None)
        for role in ("group", "cluster")
    )
    table = Table(
        values,
        distinct_names(variables, transposed=grid.transposed),
        left_out,
        positions=positions,
        label=_label(grid, reasons),
        rows=None if grid.transposed else grid.rows,
        questions={names[c]: grid.questions[names[c]] for c in used if names[c] in grid.questions},
        answers={name: coded[c] for name, c in zip(variables, used, strict=True) if c in coded},
        covariates={names[c]: covariate(grid, c, options) for c in sides["covariate"]},
        groups=groups,
        weights=next(((names[c], _weights(grid, c, options)) for c in sides["weight"]), None),
        clusters=clusters,
        labels={names[c]: grid.cells(c) for c in labels},
    )
    if not (options.transpose or survey or grid.spare):
        warn_if_transposed(table, names[0], remarks)
    return table


def _sample_rows(grid: Grid, options: ReadOptions, remarks: Remarks) -> Grid:
    footers.drop_further_tables(grid, options.na_values, remarks)
    footers.drop_footnotes(grid, remarks)
    footers.drop_labelled_summaries(grid, remarks)
    if options.long is not None:
        grid = pivot(grid, options, remarks)
    if options.transpose:
        grid = transpose(grid, remarks)
        footers.drop_labelled_summaries(grid, remarks)
    check_rows(len(grid.rows))
    return grid


def _spare(grid: Grid, asked: set[int], sides: dict[str, list[int]]) -> dict[int, str]:
    """After a pivot, the columns that are no items are used only where the user names them."""
    for role, columns in sides.items():
        if varying := [grid.names[c] for c in columns if grid.spare.get(c) == VARYING]:
            raise InputError(
                f"Column {varying[0]!r} {VARYING}, and cannot be a {role} after the pivot. If it "
                "tells occasions apart, name it among the ids of --long."
            )
    return {c: why for c, why in grid.spare.items() if why == VARYING or c not in asked}


def _choices(grid: Grid, columns: list[int], remarks: Remarks) -> dict[int, str]:
    worded = {column: grid.cells(column) for column in columns if column in grid.texts}
    found = {c: cell for c in worded if (cell := listed_choices(worded[c], grid.decimal))}
    if not grid.decimal and any(may_be_choices(worded[c][:200]) for c in worded.keys() - found):
        # Another column's commas are decimal marks.
        found = {c: cell for c in found if (cell := listed_choices(worded[c], ","))}
    if found:
        cell = next(iter(found.values()))
        doubt = " If it is a number, pass --decimal comma." if any_number(cell) else ""
        remarks.note(
            f"Left out {quoted(grid.names[c] for c in found)}: a cell such as {cell!r} lists "
            f"several choices.{doubt}"
        )
    return dict.fromkeys(found, _CHOICES)


def _label_role(grid: Grid, column: int, reason: str) -> str | None:
    """What a column that is not fitted says about its row, whatever the `reason` to leave it."""
    if reason not in ("not chosen", _METADATA):
        return reason if reason in _LABELS else None
    if roles.names_units(grid.names[column]):
        return "id"
    return "date" if reason != _METADATA and is_time(grid, column) else None


def _reason_to_leave(grid: Grid, column: int, options: ReadOptions, *, asked: bool) -> str | None:
    name = grid.header[column] if grid.header and not grid.spare else None  # An item is no id.
    if column in grid.texts and not asked and roles.names_an_id(name or ""):
        sample = [cell for cell in grid.texts[column][:200] if cell]
        if grid.transposed or not any("." in cell or "," in cell for cell in sample):
            return "id"
    if not grid.read_numbers(column, options.na_values, required=asked):
        return roles.text_role(name or "", grid.texts[column])
    values = grid.numbers[:, column]
    low, high = column_ranges(values)
    if np.isnan(low):
        return "empty"
    if not varies(low, high):
        return "constant"
    return None if asked else roles.number_role(name, values, first=column == 0)


def _report_left_out(
    grid: Grid, reasons: dict[int, str], n_used: int, doubts: list[str], remarks: Remarks
) -> dict[str, str]:
    """The reasons by name. Stops if nothing is left, and warns if little is."""
    # A blank margin is no column to the user.
    left_out = {
        grid.names[column]: reason
        for column, reason in sorted(reasons.items())
        if reason != "empty" or (grid.header and grid.header[column])
    }
    lost = [name for name, reason in left_out.items() if reason not in _EXPECTED]
    if _one_column_an_answer(grid, reasons) > max(1, n_used):
        doubts = [
            *doubts,
            "Many columns hold one value and blanks. If each is one answer to a question, export "
            "the survey with condensed columns; if a blank means no, fill it in.",
        ]
    if not n_used:
        ordered = sorted(left_out.items(), key=lambda item: item[1] in _EXPECTED)
        found = listing(f"{name!r} ({reason})" for name, reason in ordered)
        advice = " ".join(doubts) or f"Left out: {found}."
        raise InputError(f"There is no numeric column to fit. {advice}")
    for doubt in doubts:
        remarks.warn(f"Some answers were left out. {doubt}")
    if len(lost) > n_used:
        remarks.warn(
            f"Most columns were left out, and only {n_used} of {len(left_out) + n_used} are "
            f"fitted: {quoted(lost, most=5)} hold text, dates or a single value. If they are "
            "answers in words, give their order with --answers; --columns chooses what to fit."
        )
    return left_out


def _one_column_an_answer(grid: Grid, reasons: dict[int, str]) -> int:
    """How many columns hold one value and blanks, as in SurveyMonkey's expanded export."""
    unused = (column for column, reason in reasons.items() if reason in ("text", "constant"))
    cells = (set(grid.as_texts(column, slice(200))) for column in unused)
    return sum(len(seen) == 2 and None in seen for seen in cells)


def _categories(grid: Grid, column: int, options: ReadOptions) -> Texts:
    """The column as text, with the labels of its values where it has them."""
    labels = {f"{code:.15g}": text for code, text in grid.value_labels.get(column, {}).items()}
    cells = (cell.strip() if cell else "" for cell in grid.as_texts(column))
    return np.array(
        [
            None
            if (is_missing(cell) and cell.lower() != "none") or cell in options.na_values
            else labels.get(cell, cell)
            for cell in cells
        ],
        dtype=object,
    )


def covariate(grid: Grid, column: int, options: ReadOptions) -> Texts | Floats:
    name = grid.names[column]
    coded = column in grid.texts and (
        roles.names_an_id(name) or listed_choices(grid.cells(column), grid.decimal)
    )
    if coded or not grid.read_numbers(column, options.na_values, required=False):
        return _categories(grid, column, options)
    labelled_answers(grid, [column], options, Remarks())
    values = grid.numbers[:, column]
    labelled = np.isin(values[~np.isnan(values)], list(grid.value_labels.get(column, ()))).all()
    return _categories(grid, column, options) if labelled else values


def _weights(grid: Grid, column: int, options: ReadOptions) -> Floats:
    grid.read_numbers(column, options.na_values, required=True)
    return grid.numbers[:, column]


def _label(grid: Grid, reasons: dict[int, str]) -> tuple[str, Texts | Floats] | None:
    """The column that best identifies a row in the scores file."""

    def identifies(column: int) -> bool:
        if reasons[column] in ("not chosen", _METADATA) and roles.names_an_id(grid.names[column]):
            return True
        if reasons[column] == "not chosen":
            return column in grid.texts
        return reasons[column] in (*_LABELS, "cluster")

    candidates = sorted(filter(identifies, reasons))
    if not candidates:
        return None
    column = min(candidates, key=lambda column: not roles.names_an_id(grid.names[column]))
    return grid.names[column], grid.cells(column)
