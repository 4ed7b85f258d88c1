"""Reading a covariance or correlation matrix."""

import re

import numpy as np

from lvggm._types import Floats
from lvggm.data.checks import check_width, counted
from lvggm.data.remarks import Remarks
from lvggm.errors import InputError
from lvggm.io.read.cells import (
    DECIMAL_COMMA,
    detect_decimal,
    is_missing,
    parse_number,
    without_marks,
)
from lvggm.io.read.column_choice import chosen_columns
from lvggm.io.read.formats.source import read_cells
from lvggm.io.read.grid import distinct_names
from lvggm.io.read.options import ReadOptions
from lvggm.io.read.printed.paper import find_printed
from lvggm.io.read.printed.square import Square
from lvggm.io.read.table import Table

_LOOKED_AT = 100
_LEAST_RELIABILITY = 0.5
_RELIABILITIES = re.compile(r"[Rr]eliab|[Aa]lpha|α|\bAVE\b")
_SLACK = 1.5  # More than rounding explains.


def read_matrix(path: str, options: ReadOptions, remarks: Remarks) -> Table:
    """A square matrix, whole or one triangle, as software writes it or as a paper prints it."""
    if options.long is not None or options.drop_rows:
        raise InputError("--long and --drop-rows need rows of samples, not a matrix.")
    if options.adjust or options.by or options.answers:
        raise InputError("--adjust, --by and --answers need the samples, not a matrix.")
    square = find_printed(*read_cells(path, options, remarks), options.header_row, remarks)
    distinct_names(square.names)
    kept, _ = chosen_columns(square.names, options)
    if not kept:
        raise InputError("--exclude leaves no variable to fit.")
    check_width(len(kept))
    left_out = dict.fromkeys(square.statistics, "descriptive statistic")
    chosen = set(kept)
    left_out |= {name: "not chosen" for i, name in enumerate(square.names) if i not in chosen}
    square = square.of(kept)

    matrix = _entries(square, options, remarks)
    _settle_diagonal(matrix, square, remarks)
    missing = np.isnan(matrix)
    if missing.any():
        matrix = np.where(missing, matrix.T, matrix)
        if np.isnan(matrix).any():
            i, j = np.argwhere(np.isnan(matrix))[0]
            raise square.refuse(i, j, "the entry is missing.")
        remarks.note(f"Filled {counted(missing.sum(), 'empty cell')} from across the diagonal.")
    return Table(matrix, distinct_names(square.names), left_out)


def _entries(square: Square, options: ReadOptions, remarks: Remarks) -> Floats:
    size = len(square.names)
    first = (cell for i in range(min(size, _LOOKED_AT)) for cell in square.cells(i)[:_LOOKED_AT])
    # Most entries of a matrix are small, so 1,000 beside 0,405 has a decimal comma too.
    decimal = options.decimal or detect_decimal(map(without_marks, first), point_is_usual=True)
    if decimal == ",":
        remarks.note(DECIMAL_COMMA)
    matrix = np.empty((size, size))
    for i in range(size):
        cells = square.cells(i)
        try:  # Plain numbers, which is all that a big matrix holds.
            if decimal == "," or options.na_values:
                raise ValueError
            matrix[i] = [float(cell or "nan") for cell in cells]
        except ValueError:
            matrix[i] = [
                _entry(square, i, j, cell, decimal, options) for j, cell in enumerate(cells)
            ]
    if np.isinf(matrix).any():
        i, j = np.argwhere(np.isinf(matrix))[0]
        raise square.refuse(i, j, "the value is infinite.")
    return matrix


def _entry(
    square: Square, i: int, j: int, cell: str, decimal: str | None, options: ReadOptions
) -> float:
    text = without_marks(cell)
    if i == j:
        text = text.strip("()[]")
    if is_missing(text) or cell in options.na_values:
        return np.nan
    number = parse_number(text, decimal or ".")
    if number is None:
        raise square.refuse(i, j, f"{cell[:60]!r} is not a number. Every entry must be given.")
    return number


def _settle_diagonal(matrix: Floats, square: Square, remarks: Remarks) -> None:
    """Put 1 where a table of correlations has a dash, nothing, or reliabilities."""
    diagonal, caption = np.diag(matrix).copy(), square.caption
    given = ~np.isnan(diagonal)
    others = np.abs(matrix)
    np.fill_diagonal(others, 0)
    if (diagonal == 1).all() or (others > 1).any() or (diagonal > 1).any():
        if not given.all():
            blank = int(given.argmin())
            raise square.refuse(blank, blank, "the variance is missing, and these are covariances.")
        return
    if _lacks_diagonal(matrix):
        raise InputError(
            "The triangle seems to have no diagonal, and its rows no names. Add a column of "
            "names, or a 1 at the end of each variable's row."
        )
    below_one = np.flatnonzero(diagonal < 1)
    cells = [square.cells(i)[i] for i in below_one[:_LOOKED_AT]]
    if not cells:
        remarks.note("The diagonal was read as 1, as in any correlation matrix.")
    elif all(cell[0] in "([" for cell in cells) or _RELIABILITIES.search(caption):
        remarks.note("The diagonal holds reliabilities, and was replaced by 1.")
    elif (diagonal[below_one] < _LEAST_RELIABILITY).any() or "covariance" in caption.lower():
        return
    elif not given.all() or square.statistics or all(cell[0] in ".," for cell in cells):
        remarks.warn(
            f"The diagonal holds values such as {cells[0]}, which were taken for reliabilities and "
            "replaced by 1. If they are variances, give the table the title 'Covariances'."
        )
    else:
        if all(len(without_marks(cell)) <= len("0.000") for cell in cells):
            remarks.warn(
                f"The diagonal holds values such as {cells[0]}, which were read as variances. If "
                "they are reliabilities in a table of correlations, replace them by 1."
            )
        return
    np.fill_diagonal(matrix, 1)


def _lacks_diagonal(matrix: Floats) -> bool:
    """Whether a triangle's diagonal cannot be variances: some entry would exceed their bound."""
    diagonal = np.diag(matrix)
    if not np.isnan(matrix).any() or not (diagonal < _LEAST_RELIABILITY).any():
        return False
    return bool((diagonal < 0).any() or (matrix**2 > _SLACK * np.outer(diagonal, diagonal)).any())
