"""Pairing the rows of a printed matrix with its columns."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from lvggm.data.checks import counted, listing
from lvggm.data.remarks import Remarks
from lvggm.errors import InputError
from lvggm.io.read.cells import any_number, is_missing, without_marks
from lvggm.io.read.printed.entries import counts_up, is_entry, is_statistic, split_label
from lvggm.io.read.printed.row_names import Row

# A triangle without its diagonal may lack a variable's row, and another's column.
Pairs = list[tuple[Row | None, int | None]]


@dataclass(frozen=True)
class Square:
    names: list[str]
    pairs: Pairs
    statistics: list[str]  # The headings of columns that are no variables.
    caption: str  # The title and the notes.

    def of(self, kept: list[int]) -> "Square":
        names, pairs = [self.names[i] for i in kept], [self.pairs[i] for i in kept]
        return replace(self, names=names, pairs=pairs)

    def cells(self, i: int) -> list[str]:
        row = self.pairs[i][0]
        return ["" if row is None or c is None else row.cells[c] for _, c in self.pairs]

    def refuse(self, i: int, j: int, problem: str) -> InputError:
        row = self.pairs[i][0]
        place = row.place if row else repr(self.names[i])
        return InputError(f"Row {place}, column {self.names[j]!r}: {problem}")


def find_square(headings: list[str], printed: list[Row], caption: str, remarks: Remarks) -> Square:
    sizes = []
    # N, SD or alpha may also name a variable; then the table is square only with it.
    for skips in (is_statistic, lambda name: False):
        rows = _variable_rows(printed, headings, skips)
        row_of = _rows_by_heading(rows, headings)
        columns = _variable_columns(rows, headings, row_of, skips)
        sizes.append(f"{counted(len(rows), 'row')} and {counted(len(columns), 'numeric column')}")
        if rows and (pairs := _pair(rows, columns, row_of, headings)):
            break
    else:
        raise InputError(
            f"A covariance matrix is square, but the file has {sizes[0]}. Remove those that are "
            "no variables; for samples, leave out --covariance."
        )
    places = {row.place for row in rows}
    if skipped := [str(row.place) for row in printed if row.place not in places]:
        remarks.note(f"Skipped the rows that are no variables: {listing(skipped)}.")
    names = [
        _name(row, "" if column is None else headings[column]) or f"column {place + 1}"
        for place, (row, column) in enumerate(pairs)
    ]
    used = {column for _, column in pairs}
    statistics = [text for column, text in enumerate(headings) if text and column not in used]
    return Square(names, pairs, statistics, caption)


def _has_entries(cells: Iterable[str]) -> bool:
    return any(is_entry(cell) or (cell and is_missing(cell)) for cell in cells)


def _variable_rows(rows: list[Row], headings: list[str], skips: Callable[[str], bool]) -> list[Row]:
    """Without rows of means, of intervals or p-values, and of subheadings."""
    labelled = [row for row in rows if row.name or row.number]
    if not labelled:
        return [row for row in rows if _has_entries(row.cells)]
    numbered = [row for row in labelled if row.number]
    if 2 * len(numbered) > len(labelled):
        return numbered
    named = set(headings) - {""}
    if 2 * sum(row.name in named for row in labelled) <= len(named):
        named = set()
    places = [
        place
        for place, row in enumerate(labelled)
        if row.name in named or (_has_entries(row.cells) and not skips(row.name))
    ]
    # Without a diagonal, a triangle's first or last variable has a name and nothing else.
    for end, beyond in ((places[0], places[0] - 1), (places[-1], places[-1] + 1)) if places else ():
        cells = [cell for cell in labelled[end].cells if cell]
        lone = len(cells) == 1 and _is_correlation(cells[0])
        is_own = lone and headings[labelled[end].cells.index(cells[0])] == labelled[end].name
        if lone and not is_own and 0 <= beyond < len(labelled) and not any(labelled[beyond].cells):
            places.append(beyond)
    return [labelled[place] for place in sorted(set(places))]


def _variable_columns(
    rows: list[Row], headings: list[str], row_of: dict[int, int], skips: Callable[[str], bool]
) -> list[int]:
    """Without empty columns, and the statistics that stand before or after the matrix."""
    filled = [
        column
        for column in range(len(headings))
        if column in row_of or _has_entries(row.cells[column] for row in rows)
    ]
    inner = [column for column in filled if column in row_of or not skips(headings[column])]
    return [column for column in filled if inner and inner[0] <= column <= inner[-1]]


def _is_correlation(cell: str) -> bool:
    number = any_number(without_marks(cell))
    return number is not None and abs(number) < 1 and cell[0] != "("


def _rows_by_heading(rows: list[Row], headings: list[str]) -> dict[int, int]:
    """For each column whose heading is the name or the number of a row, that row's position."""
    names = {row.name: place for place, row in enumerate(rows) if row.name}
    numbers = {row.number: place for place, row in enumerate(rows) if row.number}
    if not numbers and 2 * len(names.keys() & set(headings)) > len(rows):
        return {column: names[text] for column, text in enumerate(headings) if text in names}
    parts = [split_label(heading) for heading in headings]
    counting = [int(number) for number, _ in parts if number]
    if not numbers and counts_up(counting):
        numbers = {str(place + min(1, counting[0])): place for place in range(len(rows))}
    by_name = {column: names[name] for column, (_, name) in enumerate(parts) if name in names}
    by_number = {column: numbers[n] for column, (n, _) in enumerate(parts) if n in numbers}
    return max(by_number, by_name, key=len)


def _pair(
    rows: list[Row], columns: list[int], row_of: dict[int, int], headings: list[str]
) -> Pairs | None:
    """Each variable's row and column, or None if the table is not square."""
    in_place = all(row_of.get(column, place) == place for place, column in enumerate(columns))
    if len(rows) == len(columns) and in_place:
        return list(zip(rows, columns, strict=True))
    column_of = {row: column for column, row in row_of.items()}
    if len(column_of) == len(rows):
        return [(rows[row_of[column]], column) for column in columns if column in row_of]
    if len(column_of) == len(rows) - 1 and len(rows) > 2:
        pairs: Pairs = [(row, column_of.get(place)) for place, row in enumerate(rows)]
        before, after = columns.index(min(row_of)) - 1, columns.index(max(row_of)) + 1
        if all(is_missing(without_marks(rows[r].cells[c])) for c, r in row_of.items()):
            if before >= 0 and not any(rows[0].cells[column] for column in row_of):
                if rows[0].cells[columns[before]] and _could_name(headings[columns[before]], rows):
                    pairs.insert(0, (None, columns[before]))
            elif after < len(columns) and _could_name(headings[columns[after]], rows):
                pairs.append((None, columns[after]))
        return pairs
    if len(columns) == len(rows) - 1 and not row_of and len(rows) > 2:
        if not any(is_entry(rows[0].cells[column]) for column in columns[1:]):
            return list(zip(rows, [*columns, None], strict=True))
        if not any(is_entry(rows[-1].cells[column]) for column in columns[:-1]):
            return list(zip(rows, [None, *columns], strict=True))
    return None


def _could_name(heading: str, rows: list[Row]) -> bool:
    """Beside numbered headings, a word heads some statistic."""
    return bool(split_label(heading)[0]) == bool(rows[0].number)


def _name(row: Row | None, heading: str) -> str:
    """The heading, unless it only refers to the row."""
    if row is None:
        return heading
    if row.name and (row.number or not split_label(heading)[1]):
        return row.name
    return heading or row.number
