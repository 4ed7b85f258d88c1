"""The English answer scales whose order is known.

An answer has a level on each scale that it can belong to. Levels only order the answers.
"""

import re
import unicodedata
from collections.abc import Iterable

from lvggm.io.read.cells import without_html

YES_OR_NO = "yes or no"

# From low to high; a bar joins answers that mean the same.
_LISTS = {
    YES_OR_NO: "no|n|false|f|unchecked|not selected|incorrect|wrong, "
    "yes|y|true|t|checked|selected|correct|right",
    "certainty": "definitely not|definitely no, no, probably not|probably no, "
    "maybe|might or might not|possibly|sometimes, probably|probably yes, yes, "
    "definitely|definitely yes",
    "frequency": "never|not at all, never or very rarely, almost never|hardly ever, "
    "very rarely, rarely, seldom, "
    "once in a while, occasionally, sometimes, about half the time, fairly often, quite often, "
    "often, frequently, usually, most of the time, very often, very frequently, "
    "very often or always, "
    "almost always|nearly always, always|all the time|all of the time",
    "time": "none of the time|at no time, a little of the time, some of the time, "
    "less than half of the time, a good bit of the time|more than half of the time, "
    "most of the time, all of the time",
    "days": "not at all, several days, more than half the days|over half the days, "
    "nearly every day",
    "quality": "terrible, very poor|very bad, poor|bad, below average, fair, "
    "average|neutral|acceptable|satisfactory, above average, good, very good, excellent",
    "intensity": "none|absent, very low|very mild, low|mild, medium|moderate, high|severe, "
    "very high|very severe, extreme",
    "amount": "none|none at all, very little, a little, some, a moderate amount, quite a bit, "
    "a lot, a great deal",
}
_PLACES = {
    scale: {
        answer: level for level, same in enumerate(text.split(", ")) for answer in same.split("|")
    }
    for scale, text in _LISTS.items()
}

# Other scales grade one word: "somewhat agree", "very unlikely", "not at all like me".
_DENIALS = "very slightly or not at all, not at all, not, not very, not so, not too, not much"
_DEGREES = (  # The empty one is the word alone: plain "agree".
    "hardly, very little, a little, a little bit, slightly, mildly, partly, partially, tend to, "
    "somewhat, probably, a moderate amount, rather, fairly, moderately, mostly, quite, "
    "quite a bit, , a lot, much, very, very much, a great deal, strongly, very strongly, "
    "certainly, definitely, extremely, exactly, entirely, fully, absolutely, totally, completely"
)
_GRADES = {word: level + 1 for level, word in enumerate(_DEGREES.split(", "))} | {
    word: -level - 1 for level, word in enumerate(reversed(_DENIALS.split(", ")))
}
_GRADE = "|".join(sorted(filter(None, _GRADES), key=len, reverse=True))
_GRADED = re.compile(rf"(?:({_GRADE})(?: |$))?(.*?)(?: ({_GRADE}))?")
_OPPOSITES = {
    "disagree": "agree",
    "dissatisfied": "satisfied",
    "unsatisfied": "satisfied",
    "unlikely": "likely",
    "inaccurate": "accurate",
    "unimportant": "important",
    "false": "true",
    "untrue": "true",
    "difficult": "easy",
    "bad": "good",
    "worse": "better",
    "negative": "positive",
    "oppose": "support",
}
_MIDDLE = re.compile(
    r"neutral\b.*|undecided|uncertain|neither\b.*|about the same|no change|mixed|\w+ nor \w+"
)
_NO_ANSWER = re.compile(
    r"(i )?(do not|don't|dont) know|(i )?(would )?(prefer|rather) not( to)? (say|answer|respond)|"
    r"not applicable|does not apply|no (answer|response|opinion)|not (answered|asked|sure)|"
    r"unsure|(can't|cannot) (say|choose)|refus(ed|al)|declined?( to answer)?|skipped|dk|"
    r"keine (angabe|antwort)|weiss (ich )?nicht|nicht (gefragt|beantwortet)|(je )?ne sai[st] pas|"
    r"sans réponse|non concerné|no (sabe|sé|contesta|responde|aplica)|não (sabe|sei|respondeu)|"
    r"non (so|sa|risponde)|weet (ik )?niet|geen antwoord|niet van toepassing|vet (ej|inte|ikke)"
)


def plain(answer: str) -> str:
    """An answer without the differences of case and punctuation."""
    text = unicodedata.normalize("NFKC", without_html(answer)).casefold().replace("’", "'")
    return re.sub(r"(?<=[^\W\d])[-_](?=[^\W\d])", " ", text).rstrip(".!")


def is_no_answer(answer: str) -> bool:
    """Whether a plain answer declines the question, as "don't know" does."""
    return all(_NO_ANSWER.fullmatch(part.strip()) for part in re.split(r"/| or ", answer))


def readings(answers: Iterable[str]) -> dict[str, dict[str, int]]:
    """By scale, likeliest first, the levels of those plain answers that belong to it."""
    answers = list(answers)
    bare = {answer: re.sub(r" true( of me)?$", "", answer) for answer in answers}  # "Often true"
    found = {
        scale: {answer: places[bare[answer]] for answer in answers if bare[answer] in places}
        for scale, places in _PLACES.items()
    }
    parts = {answer: _grade_and_word(answer) for answer in answers}
    known = [_OPPOSITES.get(word, word) for _, word in parts.values() if _has_opposite(word)]
    # A word alone is no scale: "employed" and "unemployed" are categories.
    graded = [word for grade, word in parts.values() if grade not in ("", "not")]
    for word in dict.fromkeys(known + sorted(graded, key=len)):
        levels = {answer: _level(answer, *parts[answer], word) for answer in answers}
        found[f"degree {word}"] = {a: level for a, level in levels.items() if level is not None}
    return found


def _has_opposite(word: str) -> bool:
    return word in _OPPOSITES or word in _OPPOSITES.values()


def _grade_and_word(answer: str) -> tuple[str, str]:
    match = _GRADED.fullmatch(answer)
    assert match
    return match[1] or match[3] or "", match[2]


def _level(answer: str, grade: str, word: str, graded_word: str) -> int | None:
    if _MIDDLE.fullmatch(answer):
        return 0
    if word in (graded_word, ""):
        return _GRADES[grade]
    opposite = _OPPOSITES.get(word) or re.sub("^(un|in|dis|im)", "", word)
    return -_GRADES[grade] if opposite == graded_word and _GRADES[grade] > 0 else None
