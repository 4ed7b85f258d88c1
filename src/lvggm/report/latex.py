"""The report's tables as LaTeX."""

import re
import unicodedata
from collections.abc import Iterable

from lvggm.model.graph import Graph
from lvggm.report.listings import all_listings
from lvggm.report.tabulation import Listing
from lvggm.report.words import plain

# LaTeX empties \@nodocument at \begin{document}, which tells the file how it is being used.
_OPENING = r"""% Tables from lvggm. Compile this file as it is, or \input it in a document that has
%   \usepackage[T1]{fontenc} \usepackage{booktabs,longtable}
% Names in scripts other than Latin and Greek need XeLaTeX or LuaLaTeX, and a font that has them.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\lvggmend{}
\else
  \documentclass{article}\usepackage[T1]{fontenc}\usepackage{booktabs,longtable}
  \def\lvggmend{\end{document}}\begin{document}
\fi
"""
_CLOSING = "\\lvggmend\n"
_MOST_ROWS, _MOST_UNBROKEN_ROWS = 1000, 30
_LINE, _WIDEST_UNWRAPPED, _NARROWEST_WRAPPED = 78, 20, 16  # In letters.


def _greek(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return f"$\\{name.title() if letter.isupper() else name}$"


_ESCAPES = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    # After the end of a row, these would be read as its options.
    **{letter: f"{{{letter}}}" for letter in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
    "−": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    **{letter: _greek(letter) for letter in "αβγδεζηθικλμνξπρςστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"},
    # The other Greek letters look like Latin ones, and LaTeX has no command for them.
    **dict(zip("οΑΒΕΖΗΙΚΜΝΟΡΤΧ", "oABEZHIKMNOPTX", strict=True)),
}
_TRANSLATION = str.maketrans(_ESCAPES)
_LIGATURE = re.compile(r"([-,'])(?=\1)")


def escape(text: str) -> str:
    """LaTeX that prints the text as it is."""
    composed = unicodedata.normalize("NFC", plain(text))
    return _LIGATURE.sub(r"\1{}", composed.translate(_TRANSLATION))


def latex_tables(graph: Graph) -> str:
    tables = map(_table, all_listings(graph, _MOST_ROWS, _MOST_ROWS))
    return "\n".join([_OPENING, *tables, _CLOSING])


def _column_kinds(table: Listing) -> list[str]:
    """Columns of long text wrap, and share what the others leave of the line."""
    widths = [max(map(len, [column.heading, *column.cells])) for column in table.columns]
    kinds = ["r" if column.numeric else "l" for column in table.columns]
    long = [j for j, width in enumerate(widths) if kinds[j] == "l" and width > _WIDEST_UNWRAPPED]
    free = _LINE - 2 * len(widths) - sum(widths) + sum(widths[j] for j in long)
    for j in long:
        room = max(_NARROWEST_WRAPPED, free / len(long))
        kinds[j] = rf"p{{{min(widths[j], room) / _LINE:.2f}\linewidth}}"
    return kinds


def _table(table: Listing) -> str:
    kinds = _column_kinds(table)
    end = r" \tabularnewline" + "*" * (len(table.rows) <= _MOST_UNBROKEN_ROWS)

    def row(cells: Iterable[str]) -> str:
        pairs = zip(kinds, map(escape, cells), strict=True)
        ragged = (rf"\raggedright {cell}" if kind[0] == "p" else cell for kind, cell in pairs)
        return " & ".join(ragged) + end

    head = [r"\toprule", row(column.heading for column in table.columns), r"\midrule"]
    omitted = f" ({len(table.rows):,} of {table.n_rows:,})" if table.n_omitted else ""
    lines = [
        r"{\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\begin{{longtable}}{{{''.join(kinds)}}}",
        rf"\caption{{{escape(table.title + omitted)}}} \\",
        *head,
        r"\endfirsthead",
        *head,
        r"\endhead",
        *map(row, table.rows),
        r"\bottomrule",
        r"\end{longtable}}",
    ]
    return "\n".join(lines) + "\n"
