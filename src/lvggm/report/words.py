"""Users' names and our numbers, as a reader sees them."""

import math
import re
import unicodedata
from collections.abc import Iterable

# The usual limits of a good and of a fair value.
FIT_LIMITS = {"rmsea": (0.06, 0.08), "srmr": (0.08, 0.1), "cfi": (0.95, 0.9), "tli": (0.95, 0.9)}

# Control characters are illegal in XML and can command a terminal; surrogates cannot be encoded.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\u2028\u2029\ufffe\uffff]+")


def plain(text: object) -> str:
    """On one line, with no control character."""
    return _UNPRINTABLE.sub(" ", str(text))


def shortened(name: str, most: int = 20) -> str:
    name = plain(name)
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def text_width(text: str, size: float) -> float:
    """An estimate that is generous for the usual sans-serif fonts."""
    return size * sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if letter in "MWmw…@%" or unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    if letter in "iljtfr.,:;'!|()- I":
        return 0.38
    return 0.72 if letter.isupper() else 0.63


def decimal(value: float, digits: int = 2) -> str:
    """With a true minus sign, and nothing for a missing value."""
    return f"{value:z,.{digits}f}".replace("-", "−") if math.isfinite(value) else ""


def percent(share: float) -> str:
    return f"{share:.0%}" if math.isfinite(share) else ""


def p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else decimal(value, 3)


def series(items: Iterable[str], most: int = 8) -> str:
    """As in "a, b and c", or "a, b and 5 more"; never "and 1 more", which saves no room."""
    shown = list(items)
    if len(shown) > most + 1:
        shown[most:] = [f"{len(shown) - most:,} more"]
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else "".join(shown)
