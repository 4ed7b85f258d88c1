"""From the answers that columns hold to the number that each answer stands for."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from lvggm.data.checks import quoted
from lvggm.errors import InputError
from lvggm.io.read.cells import any_number, is_missing
from lvggm.io.read.survey.scales import YES_OR_NO, is_no_answer, plain, readings

Coding = dict[str, float]  # By plain answer. NaN makes an answer missing.

_WORDS = r"[^\W\d_]\D*?"
_NUMBER_FIRST = re.compile(rf"[(\[]?([-+]?\d+)(?:[)\]]|\s*[-–—=:.)_]|\s)\s*\(?({_WORDS})\)?")
_NUMBER_LAST = re.compile(rf"({_WORDS})\s*(?:[-–—=:]\s|[=:(\[\s])\s*([-+]?\d+)[)\]]?")
_LETTERED = re.compile(r"(?:a|ao|l)(\d+)")  # LimeSurvey's own codes.
_EVIDENT = 10  # With so many answers on each side of an unused one, it was not on offer.


@dataclass(frozen=True)
class Tally:
    """What a column holds."""

    counts: dict[str, int]  # By plain answer, those that may be missing included.
    numbers: frozenset[float]

    @property
    def answers(self) -> list[str]:
        """Those that a coding must cover."""
        return [text for text in self.counts if not (is_missing(text) or is_no_answer(text))]

    def is_mostly(self, answers: Iterable[str]) -> bool:
        count = self.counts.__getitem__
        return 2 * sum(map(count, answers)) > sum(map(count, self.answers))


def parse_scale(words: Sequence[str]) -> Coding:
    """A scale as the user gives it: answers from low to high, or each as TEXT=NUMBER."""
    if len(words) == 1:
        words = re.split(r"[;|]" if re.search(r"[;|]", words[0]) else ",", words[0])
    pairs = [word.rpartition("=") for word in words]
    numbered = [bool(text) and (any_number(n) is not None or is_missing(n)) for text, _, n in pairs]
    if all(numbered):
        coding = {plain(text): _number_or_nan(number) for text, _, number in pairs}
    elif any(numbered) or len(words) < 2:
        raise InputError(
            "--answers takes a scale's answers from low to high, or each one as TEXT=NUMBER; "
            f"got {quoted(words)}."
        )
    else:
        coding = {plain(word): place + 1.0 for place, word in enumerate(words)}
    if len(coding) < len(words):
        raise InputError(f"--answers repeats an answer in {quoted(words)}.")
    return coding


def _number_or_nan(text: str) -> float:
    number = any_number(text)
    return np.nan if number is None else number


def is_inside(code: float, scale: Collection[float]) -> bool:
    """At the centre of an unbroken scale, "No opinion" is its midpoint, and no missing cell."""
    steps = sorted(answer - code for answer in {*scale, code} if not np.isnan(answer))
    return len(steps) > 1 and steps == list(range(-(len(steps) // 2), len(steps) // 2 + 1))


def numbered_coding(tally: Tally, *, lettered: bool) -> Coding | None:
    """For answers that carry their number, as "4 - Agree" does."""
    coding, meanings, declined = {}, set(), set()
    for answer in tally.answers:
        if match := _NUMBER_FIRST.fullmatch(answer):
            number, meaning = match.groups()
        elif match := _NUMBER_LAST.fullmatch(answer):
            meaning, number = match.groups()
        elif lettered and (match := _LETTERED.fullmatch(answer)):
            meaning, number = answer, match[1]
        else:
            return None
        meanings.add((float(number), meaning))
        coding[answer] = float(number)
        if is_no_answer(meaning) or meaning == "n/a":
            declined.add(answer)
    scale = {coding[answer] for answer in coding.keys() - declined} | tally.numbers
    coding |= {answer: np.nan for answer in declined if not is_inside(coding[answer], scale)}
    # "2 mg" and "5 mg" are amounts, and "4 cm" beside a plain 4 is a slip.
    numbers, texts = {number for number, _ in meanings}, {text for _, text in meanings}
    one_to_one = len(meanings) == len(numbers) == len(texts)
    whole = all(number % 1 == 0 for number in tally.numbers)
    return coding if one_to_one and whole and not numbers & tally.numbers else None


def best_reading(tally: Tally) -> tuple[str, dict[str, int]]:
    """The known scale that covers the most cells, and its levels."""
    return max(
        readings(tally.counts).items(),
        key=lambda reading: sum(tally.counts[answer] for answer in reading[1]),
    )


def known_codings(tallies: dict[int, Tally]) -> dict[int, Coding]:
    """For the columns on a known scale. An answer gets the same number wherever it can."""
    by_scale: dict[tuple[str, bool], dict[int, dict[str, int]]] = defaultdict(dict)
    for column, tally in tallies.items():
        scale, levels = best_reading(tally)
        if levels.keys() >= set(tally.answers):
            by_scale[scale, bool(tally.numbers)][column] = levels
    codings = {}
    for (scale, anchored), columns in by_scale.items():
        if anchored:
            numbers = {number for column in columns for number in tallies[column].numbers}
            codes = _anchor_codes(columns.values(), numbers) if scale != YES_OR_NO else None
            by_column = dict.fromkeys(columns, codes) if codes and len(columns) > 1 else {}
        else:
            first = 0 if scale == YES_OR_NO else 1
            by_column = {
                column: {level: first + place for place, level in enumerate(offered)}
                for column, offered in _offered_levels(columns, tallies).items()
            }
        for column, codes in by_column.items():
            codings[column] = {answer: float(codes[n]) for answer, n in columns[column].items()}
    return codings


def _anchor_codes(columns: Iterable[dict[str, int]], numbers: set[float]) -> dict[int, int] | None:
    """Where only a scale's ends, and perhaps its middle, are words, they fill the numbers' gaps."""
    levels = sorted({level for column in columns for level in column.values()})
    if any(number % 1 or abs(number) > _EVIDENT for number in numbers):
        return None
    gaps = [n for n in range(int(min(numbers)) - 1, int(max(numbers)) + 2) if n not in numbers]
    return dict(zip(levels, gaps, strict=True)) if len(gaps) == len(levels) else None


def _offered_levels(
    columns: dict[int, dict[str, int]], tallies: dict[int, Tally]
) -> dict[int, list[int]]:
    """The levels that each question offered: a file may mix five-point and seven-point items."""

    def could_offer(column: int, offered: frozenset[int]) -> bool:
        counts = [(n, tallies[column].counts[answer]) for answer, n in columns[column].items()]
        used = {level for level, _ in counts}
        return used <= offered and not any(
            sum(count for level, count in counts if level < unused) >= _EVIDENT
            and sum(count for level, count in counts if level > unused) >= _EVIDENT
            for unused in offered - used
        )

    seen = list(dict.fromkeys(frozenset(levels.values()) for levels in columns.values()))
    union = frozenset().union(*seen)
    if all(could_offer(column, union) for column in columns):
        return dict.fromkeys(columns, sorted(union))
    seen.sort(key=len, reverse=True)
    return {
        column: next(sorted(levels) for levels in seen if could_offer(column, levels))
        for column in columns
    }
