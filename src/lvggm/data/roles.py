"""Telling measurements from ids, row numbers and dates."""

import re

import numpy as np

from lvggm._types import Floats, Texts

_ID_WORDS = {"id", "uid", "uuid", "guid", "identifier", "rownames", "rowid", "userid", "seqn"}
# These may name a measurement as well: a key must be distinct or sorted, a counter sorted.
_COUNTER_NAME = re.compile(r"x|num|number|code|[a-z]+id")
_KEY_NAME = re.compile(
    r"|#|no|nr|key|index|idx|unnamed \d+|level \d+|"
    r"(row|obs|observation|subject|subj|participant|respondent|patient|sample|case|record|person)"
    r"( (no|nr|num|number|name|names|code|index))?"
)
_SAMPLE_WORDS = re.compile(
    r"(sample|subject|participant|respondent|response|patient|person|case|record|user|site)s?"
)
_VARIABLE_WORDS = re.compile(
    r"(gene|probe|probeset|transcript|otu|asv|feature|protein|metabolite|analyte|variable|item)s?"
    r"(id)?|taxon|taxa|taxonomy|symbol|ensembl|entrez"
)
_ITEM_WORDS = re.compile(
    r"(question|ticker|stock|asset|security|indicator|measure|series|parameter|channel|species)s?|"
    r"permno|isin|var|frage"
)
_UNITS = r"subject|subj|participant|respondent|person|ppt|vp|proband|(?:.* )?pid|idno"
# These may also name a rating or an amount, as in years of school.
_GROUPS = r"patient|student|pupil|school|class|classroom|cluster|family|household|team|site|clinic"
_UNIT_NAME = re.compile(rf"(?:{_UNITS}|({_GROUPS}))( ?(?:id|no|nr|num|number|code))?")
_DATE_WORDS = {"date", "datetime", "timestamp", "dob", "datum", "fecha"}
_TIME_NAMES = {"time", "year", "month", "week", "day", "period", "t", "epoch"}
_OCCASIONS = {"wave", "session", "visit", "occasion", "beep", "quarter", "hour"}
_DATE = re.compile(
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d\d?[-/](19|20)\d\d$|(19|20)\d\d[-/]\d\d$|"
    r"(\d\d?\W+)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W+\d|"
    r"\d{1,2}[ -][a-z]{3,9}[ -]\d{2,4}",
    re.IGNORECASE,
)
_CHANCE_ROWS = 8
_LONGEST_SCALE = 11


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def plain_name(name: str) -> str:
    return " ".join(_words(name))


def names_an_id(name: str) -> bool:
    """As do ``id``, ``Subject ID``, ``userId`` and ``id_patient``, but not ``lipid``."""
    words = _words(name)
    return bool(words) and (words[0] in _ID_WORDS or words[-1] in _ID_WORDS)


def names_units(name: str) -> bool:
    """As do ids, ``subject``, ``school`` and ``personid``: this may be a code that repeats."""
    return names_an_id(name) or bool(_UNIT_NAME.fullmatch(plain_name(name)))


def names_a_time(name: str) -> bool:
    words = _words(name)
    return plain_name(name) in _TIME_NAMES | _OCCASIONS or not _DATE_WORDS.isdisjoint(words)


def names_items(name: str) -> bool:
    """Whether this could head the column that names the variables in long format."""
    words = [word for word in _words(name) if word not in ("id", "name", "code", "no", "number")]
    return any(_ITEM_WORDS.fullmatch(w) or names_variables(w) for w in words[-1:])


def names_samples(name: str) -> bool:
    return any(map(_SAMPLE_WORDS.fullmatch, _words(name)))


def names_variables(name: str) -> bool:
    """As do ``gene``, ``gene_id``, ``#OTU ID`` and ``ID_REF``, but not ``gene 1``."""
    words = [word for word in _words(name) if word not in ("#", "id", "name", "names")]
    return words == ["ref"] or (bool(words) and all(map(_VARIABLE_WORDS.fullmatch, words)))


def names_rows(name: str) -> bool:
    """Whether this could be the heading of a column that labels the rows."""
    plain = plain_name(name)
    keyed = _KEY_NAME.fullmatch(plain) or plain in {"name", *_TIME_NAMES, *_DATE_WORDS}
    return bool(keyed) or names_an_id(name) or names_samples(name) or names_variables(name)


def names_a_key(name: str) -> bool:
    return name.endswith("id") or names_rows(name) or names_units(name) or names_a_time(name)


def text_role(name: str, cells: Texts) -> str:
    if names_an_id(name):
        return "id"
    return "date" if are_dates(cells) else "text"


def are_dates(cells: Texts | Floats) -> bool:
    sample = [str(cell).strip() for cell in cells[:50] if cell is not None and str(cell)]
    return bool(sample) and all(map(_DATE.match, sample))


def number_role(name: str | None, values: Floats, *, first: bool) -> str | None:
    """Why a varying numeric column is no measurement, or None. `name` is None without a header."""
    words = _words(name or "")
    if _DATE_WORDS.intersection(words) and _like_dates(values):
        return "date"
    plain = " ".join(words)
    if plain in _ID_WORDS:
        return "id"
    timed = plain in _TIME_NAMES
    start = values[:200][~np.isnan(values[:200])]
    if (start % 1).any():  # Most measurements end here, without a pass over the column.
        return "date" if timed and _evenly_spaced(values) else None
    values = values[~np.isnan(values)]
    if (values % 1).any():
        return None
    if names_an_id(name or ""):
        return "id"
    keyed = name is not None and _KEY_NAME.fullmatch(plain)
    steps = np.diff(values)
    enough = len(values) >= _CHANCE_ROWS
    if _evenly_spaced(values) and (enough or keyed or (first and (steps == 1).all())):
        return "date" if timed else "row number"
    if timed and enough and (steps >= 0).all():
        return "date"
    if (keyed or _COUNTER_NAME.fullmatch(plain)) and enough and (steps >= 0).all():
        return "id"
    if keyed and enough and len(np.unique(values)) == len(values):
        return "id"
    unit = _UNIT_NAME.fullmatch(plain)
    if unit and (unit[2] or not unit[1]) and len(np.unique(values)) > _LONGEST_SCALE:
        return "id"
    # Row numbers after rows were filtered out.
    if first and len(values) >= 20 and (steps > 0).all() and np.median(steps) <= 2:
        return "row number"
    return None


def _evenly_spaced(values: Floats) -> bool:
    steps = np.diff(values)
    return len(steps) > 1 and bool(np.allclose(steps, steps[0], rtol=1e-6, atol=0))


def _like_dates(values: Floats) -> bool:
    """Years, spreadsheet serial numbers, 20240131, or seconds and finer since 1970."""
    low, high = np.nanmin(values), np.nanmax(values)
    spans = ((1800, 2200), (7000, 80_000), (180_001, 220_013), (1.8e7, 2.2e7), (1e8, np.inf))
    return any(least <= low and high <= most for least, most in spans)
