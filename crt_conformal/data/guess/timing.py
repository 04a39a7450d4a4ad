"""What names and labels say about when something was measured.

A word such as "endline" speaks for itself. A mark such as "_b" or "_1" means something only beside another
column that measures the same thing, so the whole table's names are read together.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache

import numpy as np
import pandas as pd

from crt_conformal.data.cells import to_numbers
from crt_conformal.data.columns import name_words, variable_label
from crt_conformal.data.guess.profile import Column
from crt_conformal.data.guess.traits import is_personal_trait
from crt_conformal.data.lineage import looks_across_visits, sources


class When(Enum):
    BEFORE = auto()
    UNKNOWN = auto()
    PERHAPS_LATER = auto()
    LATER = auto()


@dataclass(frozen=True)
class TimingEvidence:
    """When a column was measured, and what says so."""

    when: When
    source: str = "name"  # or "label", or a defined column's "source"


_START = (
    r"(the )?(start of )?(the )?"
    r"(base ?line|randomi[sz]\w+|enrol\w*|intervention|treatment|program\w*|trial|study)"
)
_UNIT = r"(m|mo|mos|mths?|months?|w|wks?|weeks?|y|yrs?|years?|d|days?)"
_LONG_UNIT = r"(months?|weeks?|years?|days?)"
_OCCASION = r"(t|tp|time|v|visit|w|wave|r|round|period)"

BEFORE = re.compile(
    rf"base ?line|\b(bl|bsl|bline|pretest|ausgangswert|linea (de )?base|(before|prior to) {_START}"
    r"|pre ?(test|interv\w*|treat\w*|trial|rand\w*|program\w*|study)|history of"
    r"|at (randomi\w+|enrol\w*|(study |trial )?entry|recruitment|screening|inclusion)|(t|time"
    rf"|visit|wave|round|{_LONG_UNIT}) 0)\b"
)
_BEFORE_IN_NAME = re.compile(
    r"\bpre\b(?! (eclamp|term|school|primary|diab|menop|natal|matur|hypert|meal|prand|bronch|dose|op|paid))"
    r"|^base\b(?! (salary|pay|wage|rate|price|excess))|(?<!knowledge)(?<!data)(?<!tax) base$|\bbefore$|\bhx\b"
    rf"|^(prior|previous) (?!\d|{_UNIT}\b|night|visit|round|wave)|\b({_OCCASION}"
    rf"|{_UNIT}) 0+\b(?! \d)|(?<!\d) 0 {_UNIT}$"
)
_BEFORE_IN_LABEL = re.compile(r"^pre\b(?= \w+ score)|\b(pre|before)$")

AFTER = re.compile(
    r"follow ?up|end ?line|mid ?line|\b(fu|fup|flwup|posttest|eot|eos|seguimiento|suivi"
    r"|(?<!health )(?<!border )post(?! (code|menop|office|sec|grad|traum|partum|natal|prand|bronch|meal))"
    r"|post(interv|treat|rand)\w*|end of (the )?(study|trial|treatment|intervention|program\w*)"
    r"|at (exit|discharge)"
    rf"|(after|since|during) {_START}"
    r"|(from|minus|vs|versus|relative to|compared (to|with)|(adjust|controll)\w+ for"
    r"|not (measured )?at|(pct|percent\w*) of)"
    r" (base ?line|bl|randomi\w+)\b(?! (survey|interview|data|questionnaire|census)))\b"
)
_AFTER_IN_NAME = re.compile(r"^(el|end|exit|after)\b(?! (stage|salvador))|\b(el|end|exit|after)$")
_NOT_A_VISIT = "".join(
    f"(?<!{word} )" for word in ["last", "past", "prior", "previous", "prev", "under", "over", "walk", "aged"]
)
LATER_VISIT = re.compile(
    rf"{_NOT_A_VISIT}\b[1-9]\d{{0,2}} {_UNIT}$|^[1-9]\d? {_LONG_UNIT} (?!old|prior|before)"
    r"|\w (m|mo|mth|month|wk|week|day) 0?[1-9]\d{0,2}$|^(m|mo|month|wk|week|day) (0?[36]|1[28]"
    r"|2[48]|36) [a-z]"
)
_VISIT_IN_LABEL = re.compile(
    rf"\b(at|after) ([1-9]\d* {_LONG_UNIT}(?! (of age|old|prior|before|gestation))|{_LONG_UNIT} [1-9]\d*"
    r"|(wave|round|visit|time) [2-9])\b"
    rf"|^[1-9]\d? {_LONG_UNIT} (?!old|prior|before|history)|\b(month|week|day) [1-9]\d*$"
)
_CHANGE = re.compile(r"\b(change[ds]?|p?chg|delta|diff|difference|gain|reduction|improve\w*|final)\b")
# Topics that usually belong to the trial itself, but can be asked about at baseline too.
CONDUCT = re.compile(
    r"\b(attend\w*|sessions?|adheren\w*|complian\w*|complier|uptake|take ?up|drop ?out|attrit\w*"
    r"|withdr[ae]w\w*"
    r"|responder|outcome|endpoint|lost to|ltfu|censor\w*|died|adverse|per protocol)\b"
)
UNAFFECTED = re.compile(r"\b(age[a-z]{0,5}|sex|gender|female|male|race|ethnic\w*)\b")

_EARLY_MARKS, _LATE_MARKS = "baseline|base|bl|pre|before", "post|fu|followup|endline|el|end|after|final"
_MARKS = re.compile(
    rf"\b(at )?({_EARLY_MARKS}|{_LATE_MARKS}|follow up|pretest|posttest)\b( \d$)?"
    rf"|\b(({_OCCASION}|{_UNIT}) )?\d+$|\b\d+ {_UNIT}$|^({_OCCASION}|m) \d+ (?=[a-z])"
    r"|^[bef] (?=[a-z])| [bef]$"
)
_GLUED = re.compile(r"^(pre|post|base|bl|fu)([a-z]{2,}.*)$|^(.*[a-z]{2,}?)(pre|post|base|bl|fu)$")
_NUMBERED = re.compile(
    rf"(?:^(?P<first>{_OCCASION}) (?P<m>\d+) [a-z].*|.*? (?:(?P<last>{_OCCASION}) )?(?P<n>\d+))"
)
_NO_MEASURE = re.compile(
    r"x|v|q|c|f|z|w|var|item|col|column|pc|cov|feature|unnamed|.*\b(gt|ge|lt|le|eq|over|above|is)"
)
_BARE_LETTER = re.compile(r"[a-su-z] \d+")  # the y of "y0" is no year
_LETTERED = re.compile(r"\b(vit\w*|hep\w*|group|part|type|form|section|strep|influenza|apo)$")


class Timing:
    """When each of a table's columns was measured, as far as all their names and labels tell."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame
        self._words = _unglued({name: name_words(name) for name in frame.columns})
        self._named = {words: name for name, words in self._words.items()}
        self._families: dict[str, list[str]] = defaultdict(list)
        for name in frame.columns:
            self._families[self.stem(name)].append(name)
        self._letters = Counter(mark for words in self._words.values() for mark in _letter_marks(words))
        # Each is worked out once for a measure, or numbered columns would cost the square of their number.
        self._says_before = cache(self._find_sign_of_before)
        self._baselines = cache(self._find_baselines)
        self._first_occasion = cache(self._find_first_occasion)

    def stem(self, name: str) -> str:
        """What is measured, without when: "pain_baseline" and "pain_12m" are both "pain"."""
        words = self._words[name]
        if _BARE_LETTER.fullmatch(words):
            return words[0]
        # The 9 of "phq9_bl" belongs to the measure, as it does in "phq9" beside it.
        if (unmarked := self._unmarked(name)) != name:
            return self.stem(unmarked)
        return " ".join(_MARKS.sub("", words).split()) or ("test" if words.endswith("test") else words)

    def has_baseline_twin(self, name: str) -> bool:
        """Whether another column holds the same measure, and is named as from before randomization."""
        return any(each != name for each in self._baselines(self.stem(name)))

    def baseline_twins(self, name: str) -> list[str]:
        """The columns that hold the same measure from before randomization."""
        return [
            each
            for each in self._twins(name)
            if self._may_be_before(each) and self.of(each).when == When.BEFORE
        ]

    def of(self, name: str, at_baseline_visit: bool = False) -> TimingEvidence:
        """When a column was measured. Evidence that it is later always wins, if only as a doubt."""
        if looks_across_visits(self._frame, name):
            return TimingEvidence(When.LATER, "source")
        own = self._by_its_words(name, at_baseline_visit)
        if not (roots := sources(self._frame, name)):
            return own
        # A defined column is as late as its latest source. Its own name can make it later, never earlier.
        found = [self._as_source(each, at_baseline_visit) for each in roots]
        if own.when == When.LATER:
            found.append(own)
        return max(found, key=lambda each: each.when.value)

    def _as_source(self, name: str, at_baseline_visit: bool) -> TimingEvidence:
        if name not in self._words:
            return TimingEvidence(When.UNKNOWN)
        when = self._by_its_words(name, at_baseline_visit).when
        return TimingEvidence(
            When.BEFORE if is_personal_trait(self._frame, Column.of(self._frame, name)) else when, "source"
        )

    def _by_its_words(self, name: str, at_baseline_visit: bool) -> TimingEvidence:
        words, label = self._words[name], name_words(variable_label(self._frame, name))
        if source := _source(AFTER.search(words) or _AFTER_IN_NAME.search(words), AFTER.search(label)):
            return TimingEvidence(When.LATER, source)
        if _VISIT_IN_LABEL.search(label):
            return TimingEvidence(When.LATER, "label")
        before = self._says_before(name)
        if source := _source(LATER_VISIT.search(words) or _CHANGE.search(words), _CHANGE.search(label)):
            return TimingEvidence(When.PERHAPS_LATER if before or at_baseline_visit else When.LATER, source)
        if before:
            return TimingEvidence(When.BEFORE, before)
        if at_baseline_visit:
            return TimingEvidence(When.UNKNOWN)
        if source := _source(CONDUCT.search(words), CONDUCT.search(label)):
            return TimingEvidence(When.LATER, source)
        return TimingEvidence(When.PERHAPS_LATER if self._follows_a_twin(name) else When.UNKNOWN)

    def _unmarked(self, name: str) -> str:
        words = _MARKS.sub("", self._words[name]).strip()
        return self._named.get(words, name) if words[-1:].isdigit() and words != self._words[name] else name

    def _twins(self, name: str) -> list[str]:
        stem = self.stem(name)
        return [] if _NO_MEASURE.fullmatch(stem) else [each for each in self._families[stem] if each != name]

    def _may_be_before(self, name: str) -> bool:
        return bool(self._says_before(name) or sources(self._frame, name))

    def _find_baselines(self, stem: str) -> list[str]:
        if _NO_MEASURE.fullmatch(stem):
            return []
        return [each for each in self._families[stem] if self._says_before(each)]

    def _find_first_occasion(self, stem: str) -> float:
        occasions = (_occasion(self._words[each]) for each in self._families[stem])
        return min((each for each in occasions if each is not None), default=np.inf)

    def _find_sign_of_before(self, name: str) -> str | None:
        """Which of the "name" and the "label" says that a column is from before randomization, if either."""
        words, label = self._words[name], name_words(variable_label(self._frame, name))
        in_name = BEFORE.search(words) or _BEFORE_IN_NAME.search(words) or words == "base"
        return _source(
            (in_name and not _BARE_LETTER.fullmatch(words))
            or self._is_visit_zero(name)
            or self._is_lettered_baseline(name),
            BEFORE.search(label) or _BEFORE_IN_LABEL.search(label),
        )

    def _is_visit_zero(self, name: str) -> bool:
        """Whether it is named like "pain_0", and is no ticked box, dummy or potential outcome."""
        if not re.search(r" 0+$", self._words[name]) or re.search(r"(___|\d\.|[<>=] ?)0+$", str(name)):
            return False
        stem, twins = self.stem(name), self._twins(name)
        if _NO_MEASURE.fullmatch(stem) or {stem, f"{stem} 1"} <= {self._words[each] for each in twins}:
            return False
        numbered = [each for each in twins if self._words[each][-1].isdigit()]
        values = np.array([to_numbers(self._frame[each])[0] for each in (name, *numbered)])
        values = values[:, np.isfinite(values).all(axis=0)]
        return not (numbered and values.size and np.isin(values, (0, 1)).all() and (values.sum(0) == 1).all())

    def _is_lettered_baseline(self, name: str) -> bool:
        """Whether it is named like "income_b", and the letters do not count parts, as in "item_a"."""
        marks = [mark for mark in _letter_marks(self._words[name]) if mark.strip() == "b"]
        if not marks or _LETTERED.search(self.stem(name)):
            return False
        if any(self._letters[marks[0].replace("b", other)] for other in "ac"):
            return False
        return bool(self._twins(name)) or self._letters[marks[0]] >= 3

    def _follows_a_twin(self, name: str) -> bool:
        if self.has_baseline_twin(name):
            return True
        own, stem = _occasion(self._words[name]), self.stem(name)
        return own is not None and not _NO_MEASURE.fullmatch(stem) and self._first_occasion(stem) < own


def is_baseline(frame: pd.DataFrame, name: str) -> bool:
    """Whether a column's name or label says that it was measured before randomization."""
    return Timing(frame).of(name).when == When.BEFORE


def is_later_visit(visit: object) -> bool:
    """Whether a visit's own name, such as "Month 3" or "follow-up 1", puts it after the start."""
    words = re.sub(r" arm \d+.*", "", name_words(visit))
    elapsed = re.fullmatch(r"(m|mo|month|wk|week) ([2-9]|[1-9]\d)|[1-9]\d? (m|mo|months?|wks?|weeks?)", words)
    return bool(AFTER.search(words) or elapsed)


def _source(in_name: object, in_label: object) -> str | None:
    return "name" if in_name else "label" if in_label else None


def _letter_marks(words: str) -> list[str]:
    """A single letter before or after a word, with the space that tells which."""
    return re.findall(r"^[a-z] (?=[a-z]{2})|(?<=\w) [a-z]$", words)


def _occasion(words: str) -> int | None:
    """The 2 of "pain_t2" or "wave2_pain". A bare number may count items, so it is none."""
    match = _NUMBERED.fullmatch(words)
    return int(match["m"] or match["n"]) if match and (match["first"] or match["last"]) else None


def _unglued(words: dict[str, str]) -> dict[str, str]:
    """Split "prescore" beside "postscore" or "score", and leave "pressure" whole."""
    parts = {name: match for name, each in words.items() if (match := _GLUED.match(each))}
    stems = Counter([*(match[2] or match[3] for match in parts.values()), *set(words.values())])
    return words | {
        name: " ".join(filter(None, match.groups()))
        for name, match in parts.items()
        if stems[match[2] or match[3]] > 1
    }
