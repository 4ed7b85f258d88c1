"""Reading CSV, TSV and other delimited text: its separator, header and decimal mark."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from lvggm.data.checks import MAX_VARIABLES, check_width, counted
from lvggm.data.remarks import Remarks
from lvggm.errors import InputError
from lvggm.io.read.cells import DECIMAL_COMMA, Cells, any_number, detect_decimal, without_marks
from lvggm.io.read.footers import warn_of_next_table
from lvggm.io.read.formats.blocks import BlockParser, parse_blocks, records
from lvggm.io.read.grid import Grid
from lvggm.io.read.layout import HEAD_CELLS, HEAD_ROWS, Layout, find_layout
from lvggm.io.read.options import ReadOptions
from lvggm.io.read.transposed import has_genes_in_rows

_SEPARATORS = "\t;,| "
_TINY = re.compile(r"-?0?[.,]0{10,}[1-9]")
_CODE = re.compile(r"0\d+|\d{16,}")
_GENE_HEADER = re.compile(r'^(?!"?[!#])(?=.*\b(?:ID_REF|Geneid)\b).*?([\t,;]).*', re.I | re.M)
_PREAMBLE = 100_000  # Characters, but for GEO's, which grows with the samples.
_MOST_COLUMNS = 1_000_000  # More than a methylation array has.
_LARGE_BYTES, _LARGE_WIDTH = 10_000_000, 2000


def _head(block: str, separator: str, rows: int, skipped: int = 0) -> Cells:
    head: Cells = []
    cells = 0
    for record in islice(records(io.StringIO(block), separator), skipped + rows):
        head.append(record)
        cells += len(record) * (len(head) > skipped)
        if cells > HEAD_CELLS and len(head) > skipped + 3:
            break
    return head


def _detect_separator(block: str) -> str:
    """Of those that give rows of one width, the one that frees most numbers and fewest words."""

    def merit(separator: str) -> tuple[bool, float, int]:
        try:
            head = [record for record in _head(block, separator, HEAD_ROWS) if record][-12:]
        except csv.Error:
            return False, -1.0, 0
        cells = [cell for record in head if len(record) > 1 for cell in record[:200] if cell]
        numbers = sum(any_number(without_marks(cell)) is not None for cell in cells)
        width, count = Counter(map(len, head)).most_common(1)[0] if head else (0, 0)
        regular = width > 1 and count >= 0.7 * len(head)
        if separator == " ":  # Answers such as "4 - Agree" hold spaces, and a number.
            return 2 * numbers > len(cells), numbers**2 / max(1, len(cells)), 0
        return regular or 2 * numbers > len(cells), numbers**2 / max(1, len(cells)), len(cells)

    present = [separator for separator in _SEPARATORS if separator in block]
    best = max(present, key=merit, default=",")
    if best == "," and "," not in (top := block.partition("\n")[0]):  # Perhaps decimal commas.
        best = next((mark for mark in ";\t" if mark in top and merit(mark)[0]), best)
    return "," if best == " " and merit(best)[1] <= 0 else best


def _separator(first: str, options: ReadOptions) -> tuple[str, str]:
    """The separator, and the first block without Excel's line that declares it."""
    _refuse_huge(first, options)
    separator = options.separator
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', first, re.IGNORECASE):
        separator, first = separator or declared[1], first[declared.end() :]
    return separator or _detect_separator(first), first


def _refuse_huge(first: str, options: ReadOptions) -> None:
    """Far past the limit, counting separators settles the matter before any cell is parsed."""
    if options.columns or options.transpose:
        return
    line = max(first.split("\n", 3)[:3], key=len)
    width = 1 + (max(map(line.count, options.separator or "\t;,|")) or len(line.split()) - 1)
    if width > _MOST_COLUMNS:
        raise InputError(
            f"The file has {width:,} columns, and at most {MAX_VARIABLES:,} variables can be "
            "fitted. Choose some with --columns, or pass --transpose if the columns are samples."
        )
    if width > 4 * MAX_VARIABLES and not (options.narrowed or options.exclude):
        check_width(width)


def _below_annotation(
    blocks: Iterator[str], options: ReadOptions, remarks: Remarks
) -> tuple[str, ReadOptions]:
    """The first block, with blank lines for those that GEO and featureCounts put above a table.

    They hold numbers and any separator, as do featureCounts' lists of exons.
    """
    first = next(blocks, "")
    from_geo = re.search(r'^"?!Series_', first[:1000], re.M)
    while from_geo and not _GENE_HEADER.search(first) and (more := next(blocks, "")):
        first += more
    first += next(blocks, "") if from_geo else ""
    header = _GENE_HEADER.search(first, 0, len(first) if from_geo else _PREAMBLE)
    if from_geo and not (header and re.search(r'\n"?[^!\n"]', first[header.end() :])):
        raise InputError(
            "The GEO series matrix holds no table: it was cut short, or the series keeps its "
            "counts in a supplementary file, as those from sequencing do."
        )
    if not (
        header and (from_geo or has_genes_in_rows(header[0].replace('"', "").split(header[1])))
    ):
        return first, options
    above = first.count("\n", 0, header.start())
    if options.header_row not in (None, above + 1):
        return first, options
    if above:
        remarks.note(f"Skipped {counted(above, 'line')} of annotation above the header.")
    options = replace(options, header_row=above + 1, separator=options.separator or header[1])
    return "\n" * above + first[header.start() :], options


def delimited_cells(blocks: Iterator[str], options: ReadOptions) -> tuple[Cells, bool]:
    """Every row as it is written, and whether spaces separate the cells."""
    separator, first = _separator(next(blocks, ""), options)
    lines = chain.from_iterable(map(io.StringIO, chain([first], blocks)))
    return list(records(lines, separator)), separator == " "


def _shape(layout: Layout, body: Cells) -> tuple[list[str] | None, int]:
    """The header, and the width of a row."""
    body = [record for record in body if any(record)]
    lengths = Counter(map(len, body))
    width = max(lengths, key=lengths.__getitem__, default=0)
    header = layout.header
    if header is None:
        return None, width
    if header[0] == "#" and len(header) == width + 1:  # numpy.savetxt
        return header[1:], width
    if len(header) == width - 1 and any(record[-1] for record in body if len(record) == width):
        firsts = [record[0] for record in body]
        if len(set(firsts)) == len(firsts) and not any("." in cell for cell in firsts[:1]):
            return ["", *header], width  # R's write.table has no name above the row names.
    while len(header) > width and not header[-1]:
        header = header[:-1]
    if len(header) < width and all(not any(record[len(header) :]) for record in body):
        header = header + [""] * (width - len(header))
    return header, len(header)


def read_delimited(
    blocks: Iterator[str], size: int, options: ReadOptions, remarks: Remarks
) -> Grid:
    """`size`, the file's length in bytes or 0, only helps to reserve memory and to save time."""
    first, options = _below_annotation(blocks, options, remarks)
    separator, first = _separator(first, options)
    head = _head(first, separator, HEAD_ROWS, options.header_row or 0)
    layout = find_layout(head, options, remarks)
    body = head[layout.start : layout.end]
    header, width = _shape(layout, body)
    cells, lists = layout.voting(body)
    decimal = options.decimal or detect_decimal(cells, point_is_usual=separator != ";")
    if decimal == ",":
        remarks.note(DECIMAL_COMMA)
    # pandas counts leading zeros among the 17 digits that it keeps, so Python parses such files.
    tiny = any(map(_TINY.match, cells))
    as_text = tiny or decimal == separator
    parser = BlockParser(
        separator,
        "." if as_text else decimal or ".",
        width,
        frozenset(range(width)) if as_text else _label_columns(body, layout, width) | lists,
        options.na_values,
        large=size > _LARGE_BYTES or width > _LARGE_WIDTH,
    )
    lines = io.StringIO(first)
    for _ in islice(records(lines, separator), layout.start):
        pass
    rest = filter(None, chain([lines.read()], blocks))
    (numbers, texts), stop = parse_blocks(rest, parser, layout.start, growth=size / len(first))
    if stop:
        warn_of_next_table(stop, remarks)
    rows = np.arange(len(numbers)) + layout.start + 1
    return Grid(
        header, rows, numbers, texts, decimal, layout.questions, layout.embedded, layout.levels
    )


def _label_columns(body: Cells, layout: Layout, width: int) -> frozenset[int]:
    """Columns of words, and a first column of codes such as 007 that a number would not keep."""
    filled = {column for row in body for column, cell in enumerate(row[:width]) if cell}
    labels = {column for column in filled if not layout.numeric[column]}
    if any(row and _CODE.fullmatch(row[0]) for row in body):
        labels.add(0)
    return frozenset(labels)
