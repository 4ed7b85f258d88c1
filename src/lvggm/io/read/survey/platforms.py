"""What survey platforms add to the answers: further header rows, and columns of metadata."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from lvggm.data.checks import counted
from lvggm.data.remarks import Remarks
from lvggm.io.read.grid import Grid


@dataclass(frozen=True)
class Survey:
    """The patterns match a column's name in lower case, with letters and digits only."""

    platform: str
    telltale: str  # Metadata under a name that other tables seldom use.
    other: str  # Metadata only in a file with a telltale name.
    lettered: bool = False  # Whether answers may be codes such as A1 and AO01.


_SURVEYS = (
    Survey(
        "Qualtrics",
        "recordeddate|durationinseconds|distributionchannel|responseset|externaldatareference|"
        "recipient(last|first)name|recipientemail|userlanguage|locationlatitude",
        "startdate|enddate|status|responsetype|ipaddress|progress|finished|responseid|name|"
        "emailaddress|externalreference|location(longitude|accuracy)|"
        "q(recaptcha|relevantid|totalduration|ballotbox|duplicate|straightlining|unanswered).*|"
        ".*(firstclick|lastclick|pagesubmit|clickcount)",
    ),
    Survey(
        "SurveyMonkey",
        "collectorid|collectornm|customdata1?",
        "respondentid|startdate|enddate|date(created|modified)|ipaddress|emailaddress|"
        r"firstname|lastname|custom(data)?\d+",
    ),
    Survey(
        "LimeSurvey",
        "submitdate|datesubmitted|lastpage|startlanguage",
        "id|responseid|seed|token|accesscode|startdate|datestarted|datestamp|datelastaction|"
        "ipaddr|ipaddress|refurl|referrerurl|interviewtime|totaltime|(group|question)time.*",
        lettered=True,
    ),
    Survey(
        "REDCap",
        "redcap.+|surveyidentifier|surveytimestamp",
        "recordid|eventname|repeatinstrument|repeatinstance|dataaccessgroup",
    ),
)
# These need their punctuation to be told from items.
_AS_WRITTEN = {
    "Qualtrics": r".+_(DO(_.+)?|NPS_GROUP|Browser|Version|Operating.System|Resolution)|SC0",
    "REDCap": r".+_(complete|timestamp)|Complete\?",
}
_IMPORT_ID = re.compile(r"""\{\s*["']ImportId["']\s*:\s*["']([^"']*)""")
_FORM_STATUSES = {None, "0", "1", "2", "Incomplete", "Unverified", "Complete"}
_NO_SUBQUESTION = ("", "Response", "Open-Ended Response")
_LIME_HEADING = re.compile(r"(\w+(?:\[[^\]]*\])*)\. (.+)")


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def import_ids(cells: list[str]) -> list[str] | None:
    """Qualtrics' own name for each column, if this is the header row that holds them."""
    matches = [_IMPORT_ID.match(cell) for cell in cells]
    return [match[1] if match else "" for match in matches] if any(matches) else None


def embedded_columns(names: list[str], ids: list[str]) -> frozenset[str]:
    """The columns that Qualtrics filled from something other than a question."""
    asked = ["QID" in name and not re.fullmatch(_AS_WRITTEN["Qualtrics"], name) for name in ids]
    pairs = zip(names, asked, strict=False)
    return frozenset(name for name, is_question in pairs if any(asked) and not is_question)


def surveymonkey_header(first: list[str], second: list[str]) -> tuple[list[str], list[str]] | None:
    """Names and question text, if these are SurveyMonkey's rows of questions and subquestions.

    A question stands only above the first of its subquestions.
    """
    has_ids = _letters(first[0]) == "respondentid" and not second[0]
    if not has_ids and not (set(second) & set(_NO_SUBQUESTION[1:]) and not second[0].isdigit()):
        return None
    width = max(len(first), len(second))
    first, second = (row + [""] * (width - len(row)) for row in (first, second))
    names, questions, question = [], [], ""
    for above, below in zip(first, second, strict=True):
        question = above or question
        whole = above if below in _NO_SUBQUESTION else f"{question} - {below}"
        is_name = below not in _NO_SUBQUESTION and second.count(below) == 1 and below not in first
        names.append(below if is_name else whole)
        questions.append(whole if is_name else "")
    return names, questions


def limesurvey_header(cells: list[str]) -> tuple[list[str], list[str]] | None:
    """Names and question text, if the headings are LimeSurvey's "code. question"."""
    parts = [match.groups() if (match := _LIME_HEADING.fullmatch(c)) else (c, "") for c in cells]
    coded = {name.lower(): text.lower() for name, text in parts if text}
    if coded.get("id") != "response id" and not coded.keys() & {"submitdate", "lastpage"}:
        return None
    return [name for name, _ in parts], [question for _, question in parts]


def recognise(grid: Grid) -> tuple[Survey | None, set[int]]:
    """The platform that the file came from, and its columns of metadata."""
    spellings = list(enumerate(map(_letters, grid.names)))
    if grid.names[0] == "V1":  # Qualtrics' older exports name their metadata in the second row.
        spellings += enumerate(_letters(grid.questions.get(name, "")) for name in grid.names)
    for survey in _SURVEYS:
        telltale = _matching(spellings, survey.telltale)
        written = _matching(enumerate(grid.names), _AS_WRITTEN.get(survey.platform, ""), re.I)
        metadata = telltale | written | _matching(spellings, survey.other)
        if survey.platform == "Qualtrics" and grid.embedded is not None:
            return survey, metadata | {c for c, n in enumerate(grid.names) if n in grid.embedded}
        if survey.platform == "LimeSurvey":
            metadata |= _question_times(grid.names)
        by_status = survey.platform == "REDCap" and _has_form_status(grid, written)
        if by_status or (telltale and len(metadata) > 1):
            return survey, metadata
    return None, set()


def _matching(names: Iterable[tuple[int, str]], pattern: str, flags: int = 0) -> set[int]:
    matches = re.compile(pattern, flags).fullmatch
    return {column for column, name in names if matches(name)}


def _question_times(names: list[str]) -> set[int]:
    """LimeSurvey ends with the total time, and then the time for each group and question."""
    start = names.index("interviewtime") if "interviewtime" in names else len(names)
    return {column for column in range(start, len(names)) if "Time" in names[column]}


def _has_form_status(grid: Grid, candidates: set[int]) -> bool:
    """REDCap ends each form with its status, and may add nothing else."""
    has_records = _letters(grid.names[0]) == "recordid"
    for column in candidates if has_records else candidates & {len(grid.names) - 1}:
        seen = set(grid.as_texts(column))
        if seen & {"2", "Complete"} and seen <= _FORM_STATUSES:
            return True
    return False


def warn_of_previews(grid: Grid, metadata: set[int], remarks: Remarks) -> None:
    for column in sorted(metadata.intersection(grid.texts)):
        marked = [cell in ("Survey Preview", "preview", "Spam") for cell in grid.texts[column]]
        if any(marked):
            remarks.warn(
                f"Column {grid.names[column]!r} marks {counted(sum(marked), 'row')} as a preview "
                f"or as spam, first row {grid.rows[marked.index(True)]}. They were used; remove "
                "them if they are not real responses."
            )
            return
