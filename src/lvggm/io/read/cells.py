"""How numbers, missing values and names are spelled in a cell."""

import html
import re
import unicodedata
from collections.abc import Iterable

from lvggm.errors import InputError

Cells = list[list[str]]  # Rows, as they are written.

DECIMAL_COMMA = "Numbers were read with a decimal comma."
MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none", "nil"}
    | {"missing", ".", "..", "-", "--", "---", "–", "—", "−", "―", "‒", "?", "\\n"}
)

_TYPOGRAPHY = str.maketrans("−–－＋．，％\u00a0\u202f\u2009’", "---+.,%   '", "$€£¥\u200b\ufeff")
_CONTROLS = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufeff\ufffe\uffff]")
_MARKS = re.compile(
    r"(?:[*∗⁎†‡§ᵃᵇᶜᵈ\s]|(?<=[\d*])\s?(?:n\.?s\.?|[a-d+])$|(?<=[\d*])\s*[(\[].*[)\]]$)+$|^[*∗]+"
)


def _number_pattern(decimal: str, grouped: str) -> re.Pattern[str]:
    return re.compile(
        rf"[+-]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    )


# pandas' own `thousands` drops the mark wherever it stands, and would read 1,5 as 15.
_NUMBERS = {
    ".": _number_pattern(".", r"[1-9]\d{0,2}(?:[, ']\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3}"),
    ",": _number_pattern(",", r"[1-9]\d{0,2}(?:[. ']\d{3})+"),
}
# Most cells are this plain, and need none of the slower care. 1.234 may be a thousand and more.
_PLAIN = re.compile(r"-?(?:0\.\d+|\d+(?:\.\d{1,2}|\.\d{4,})?)", re.ASCII)
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def parse_number(cell: str, decimal: str) -> float | None:
    """The number in a cell, without its currency or percent sign; None for anything else."""
    if decimal == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    text = cell.translate(_TYPOGRAPHY).strip().removesuffix("%").rstrip()
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if _NUMBERS[decimal].fullmatch(text):
        return float(text.translate(_TO_PYTHON[decimal]))
    return float(text) if text.lower().lstrip("+-") in ("inf", "infinity") else None


def any_number(cell: str) -> float | None:
    """The number under either decimal mark."""
    number = parse_number(cell, ".")
    return parse_number(cell, ",") if number is None else number


def without_marks(cell: str) -> str:
    """A printed correlation without its stars, its footnote letter, or an interval after it."""
    return re.sub(r"^([-−–])\s+(?=[\d.,])", r"\1", _MARKS.sub("", cell.strip()))


def detect_decimal(cells: Iterable[str], *, point_is_usual: bool) -> str | None:
    """The mark that most cells require, or None if no cell tells.

    Stops if the only cells with a mark are like 1,234, which reads both ways.
    """
    votes = {".": 0, ",": 0}
    doubtful = None
    for cell in cells:
        if _PLAIN.fullmatch(cell):
            votes["."] += "." in cell
        elif "." in cell or "," in cell:
            point, comma = parse_number(cell, "."), parse_number(cell, ",")
            if (point is None) != (comma is None):
                votes["." if comma is None else ","] += 1
            elif point != comma and ("," in cell or not point_is_usual):
                doubtful = cell
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    if doubtful:
        raise InputError(
            f"The mark in {doubtful.strip()!r} could separate decimals or thousands. "
            "Name the decimal mark: --decimal point or --decimal comma."
        )
    return None


def clean_text(cell: str) -> str:
    """On one line, trimmed, with composed accents and no control characters."""
    if cell.isascii() and cell.isalnum():
        return cell
    return " ".join(_CONTROLS.sub(" ", unicodedata.normalize("NFC", cell)).split())


def without_html(cell: str) -> str:
    """Survey platforms leave their formatting in questions and answers."""
    return clean_text(html.unescape(re.sub(r"</?[a-z][^<>]*>", " ", cell)))


def excerpt(cells: list[str]) -> str:
    """The start of a row, for a message."""
    text = clean_text(" ".join(cells))
    return text if len(text) <= 50 else f"{text[:47]}..."
