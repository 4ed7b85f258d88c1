"""Tables with their variables in rows: turning them, and noticing them."""

import re

import numpy as np

from lvggm._types import Texts
from lvggm.data.checks import MAX_VARIABLES, quoted
from lvggm.data.remarks import Remarks
from lvggm.data.roles import names_an_id, names_samples, names_variables, plain_name
from lvggm.io.read.cells import any_number, clean_text
from lvggm.io.read.grid import Grid
from lvggm.io.read.numeric_names import could_be_ids
from lvggm.io.read.table import Table

_LOOKED_AT = 200
_VARIABLE = re.compile(
    r"ens[a-z]*[gt]\d{6,}.*|\d+(_[a-z])?_at|(ilmn|cg)_?\d{6,}|[nx]m_\d+.*|[kd]__.+|"
    r"(gene|probe|[zs]?otu|asv|taxon|feature|protein|metabolite|var|variable|item)[ _.-]?\d+",
    re.I,
)
_SAMPLE = re.compile(
    r"(gsm|[sed]rr|sam[ned]a?)\d+.*|(tcga|gtex)-.+|"
    r"(sample|subject|subj|patient|participant|respondent|person|donor|mouse|obs)[ _.-]?\d+.*",
    re.I,
)
# These may also number the items of a questionnaire.
_PERHAPS_SAMPLE = re.compile(r"(s|p|r|id|case|cell|rep|ctrl|control)?[ _.-]?\d+|r_\w+", re.I)
_GENE_KEY = re.compile(r"entrez.?(gene)?.?(id)?|gene.?id", re.I)
# Columns that place, number or measure a gene. They may hold numbers, but are no samples.
_OF_A_GENE = re.compile(
    r"(gene |transcript |tx |exon |exonic |feature |effective |eff )?"
    r"(chr|chrom|chromosome( name)?|seqnames?|strand|length|width|(percent(age)? )?gc( content)?|"
    rf"(?P<bound>start|end|stop)( pos(ition)?)?)|{_GENE_KEY.pattern}"
)


def has_genes_in_rows(header: list[str] | None) -> bool:
    """Whether this is the header of featureCounts or of a GEO series matrix."""
    names = [name.lower() for name in header or ()]
    if "id_ref" in names:
        return _mostly(re.compile(r"id_ref|gsm\d+|"), names)
    return names[:2] == ["geneid", "length"] or {"geneid", "start", "end", "length"} <= set(names)


def _gene_facts(header: list[str]) -> set[int]:
    found = {c: m for c, name in enumerate(header) if (m := _OF_A_GENE.fullmatch(plain_name(name)))}
    # Alone, a start or an end may be a time at which a sample was taken.
    return {c for c, match in found.items() if not match["bound"] or {c - 1, c + 1} & found.keys()}


def transpose(grid: Grid, remarks: Remarks) -> Grid:
    """The first column of text names the variables, and a second one describes them."""
    width = grid.numbers.shape[1]
    labels, facts = _annotations(grid), _gene_facts(grid.header or [])
    annotations = [c for c in labels if c not in facts or _GENE_KEY.fullmatch(grid.names[c])]
    spare = sorted(facts.union(labels) - set(annotations[:1]))
    samples = sorted(set(range(width)) - {*labels, *facts})
    written = [[clean_text(cell or "") for cell in grid.as_texts(c)] for c in annotations[:2]]
    names = written[0] if written else [f"row {row}" for row in grid.rows]
    descriptions = zip(names, written[1], strict=True) if written[1:] else ()
    source = f", named by column {grid.names[annotations[0]]!r}" if annotations else ""
    remarks.note(f"Each row of the file was read as a variable{source}.")
    if spare:
        remarks.note(f"Not read as samples: {quoted(grid.names[c] for c in spare)}.")

    numbers = np.full((len(samples), len(names) + 1), np.nan, order="F")
    numbers[:, :-1] = grid.numbers[:, samples].T
    texts: dict[int, Texts] = {}
    for position, column in enumerate(samples):
        for variable, cell in enumerate(grid.texts.get(column, ())):
            if cell is not None:
                if variable not in texts:
                    texts[variable] = np.full(len(samples), None)
                texts[variable][position] = cell
    if grid.header:
        texts[len(names)] = np.array([grid.header[column] for column in samples], dtype=object)
    turned = Grid(
        [*names, "sample id" if grid.header else ""],
        np.array(samples, dtype=np.int64) + 1,
        numbers,
        texts,
        grid.decimal,
        questions={name: text for name, text in descriptions if text},
        transposed=True,
    )
    turned.drop_blank_rows()
    return turned


def _annotations(grid: Grid) -> list[int]:
    """The columns that are no samples: words, or a first column of ids."""
    worded = [column for column in sorted(grid.texts) if _holds_words(grid, column)]
    if 2 * len(worded) > grid.numbers.shape[1]:  # The samples are answers in words.
        worded = worded[:1]
    if 0 in worded:
        return worded
    corner = grid.header[0] if grid.header else None
    titled = corner is not None and (not corner or names_an_id(corner) or names_variables(corner))
    first = grid.as_texts(0)
    distinct = all(first) and len(set(first)) == len(first)
    unlike = could_be_ids(grid.numbers[:, 0]) and not could_be_ids(grid.numbers[:, -1])
    return [0, *worded] if distinct and (titled or (unlike and not worded)) else worded


def _holds_words(grid: Grid, column: int) -> bool:
    cells = [cell for cell in grid.as_texts(column)[:_LOOKED_AT] if cell]
    return 2 * sum(any_number(cell) is None for cell in cells) > len(cells)


def warn_if_transposed(table: Table, corner: str, remarks: Remarks) -> None:
    """Judge by the names of the rows and columns. `corner` is the name of the first column."""
    if table.label is None and not names_variables(corner):
        return
    title, cells = table.label or (corner, table.values[:, 0])
    labels = [str(cell) for cell in cells[:_LOOKED_AT]]
    if len(set(labels)) < 0.9 * len(labels) or names_samples(title):
        return
    names = [str(name) for name in table.names[:_LOOKED_AT]]
    n_rows, n_columns = table.values.shape
    rows_named = cells.dtype == object and table.left_out.get(title) in ("text", "id")
    if _mostly(_VARIABLE, names) or (rows_named and _mostly(_SAMPLE, labels)):
        return
    if names_variables(title):
        cause = f"its rows are named in column {title!r}"
    elif rows_named and _mostly(_VARIABLE, labels):
        cause = f"its rows have names such as {labels[0]!r}"
    elif _mostly(_SAMPLE, names) or (
        rows_named
        and _mostly(_PERHAPS_SAMPLE, names)
        and not _mostly(_PERHAPS_SAMPLE, labels)
        and (n_columns > n_rows or not (names_an_id(title) or names[0].isdecimal()))
        and not (names[0].isdecimal() and names[0] not in ("0", "1"))
    ):
        cause = f"its columns have names such as {names[0]!r}"
    else:
        return
    also = " and --most-variable N" if n_rows > MAX_VARIABLES else ""
    remarks.warn(
        f"The table seems to have its variables in rows: {cause}. Its {n_columns} columns were "
        f"fitted as the variables; if they are samples, pass --transpose{also}."
    )


def _mostly(pattern: re.Pattern[str], names: list[str]) -> bool:
    return sum(bool(pattern.fullmatch(name)) for name in names) >= 0.8 * len(names)
