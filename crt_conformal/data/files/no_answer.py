"""Codes that a file labels as no answer, yet stores as numbers. They are pointed out, never changed."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.data.cells import as_text, fold
from crt_conformal.data.columns import value_labels
from crt_conformal.data.errors import counted, hint, quote, some
from crt_conformal.data.notes import Note, warning

NO_ANSWER = "no answer"  # the kind of the note
MOST_LISTED = 6
_WORDING = re.compile(
    r"((system|user|item|data|value) )?missing( (data|values?|response|answer|information|by design))?"
    r"|(i )?(do(es)?|did|can|could) ?(n'?t|not) (know|remember|recall|say|answer|respond|apply)"
    r"|unknown|dk|dkn|dna|na|n\.a|nr|niu|inap|inapplicable|non ?response|unanswered|illegible|blank"
    r"|refus(ed|al|es?)( to (answer|say|respond))?|(declined?|unable) to (answer|say|respond|state)"
    r"|prefers? not to (answer|say)|no (answer|response|reply|data|information)"
    r"|((valid|legitimate) )?skip(ped)?"
    r"|not (applicable|answered|asked|assessed|available|ascertained|collected|done|known|measured|recorded"
    r"|reported|specified|stated|tested|in universe)|lost to follow up"
    r"|ne sait pas|nsp|refus|manquante?|sans (réponse|objet)|non (applicable|renseignée?|concernée?)"
    r"|no (sabe|responde|contesta|aplica)|perdido|não (sabe|respondeu|se aplica)|ignorado"
    r"|non (so|sa|risponde)"
    r"|weiss nicht|keine angabe|fehlend|verweigert|unbekannt|trifft nicht zu|weet niet|onbekend"
)
_REAL_ANSWER = re.compile(
    r"\d|\b(other|more|over|above|less|under|below|max\w*|min\w*|best|worst|none|never)\b"
)
_OWN_CODE = r"^-?\d+[.:)]? (?!or |and |years)"  # as in "99. Missing"
_CODE_LIKE = re.compile(r"9+[5-9](\.9+)?|88+|77+|66+")
_DOUBT = re.compile(r"\b(missing|refus\w+|declined?|unsure|not sure|know|withdr\w+|invalid|error)\b")


@dataclass(frozen=True)
class NoAnswer:
    """A code that seems to mean no answer, with its label and the number of rows that hold it."""

    column: str
    code: float
    label: str
    rows: int

    @property
    def rule(self) -> str:
        """The missing code that declares it."""
        return f"{self.column}={as_text(self.code)}"

    def __str__(self) -> str:
        return (
            f"{as_text(self.code)} {quote(self.label)} in {quote(self.column)} ({counted(self.rows, 'row')})"
        )


def no_answers(frame: pd.DataFrame) -> list[NoAnswer]:
    """The codes that seem to mean no answer, in all the labelled columns."""
    return [
        each
        for name in frame.attrs.get("value_labels", ())
        if name in frame
        for each in no_answers_in(frame, name)
    ]


def no_answers_in(frame: pd.DataFrame, column: str) -> list[NoAnswer]:
    """The codes that seem to mean no answer, in one numeric column.

    In a column of categories such a code is one more category, and does no harm.
    """
    labels = value_labels(frame, column)
    if not labels or not pd.api.types.is_numeric_dtype(frame[column]):
        return []
    counts = frame[column].value_counts().sort_index()
    values = counts.index.to_numpy(dtype=float)
    found = [
        code
        for code in counts.index[counts.index.isin(list(labels))].tolist()
        if _says_no_answer(labels[code]) or _stands_apart(code, labels, values)
    ]
    return [NoAnswer(column, code, labels[code], int(counts.loc[code])) for code in found]


def no_answer_note(found: list[NoAnswer]) -> Note:
    # A label reaches every column at once, which keeps the flag short for a long questionnaire.
    codes = [each.rule if len(found) <= MOST_LISTED else each.label for each in found]
    flag = " ".join(f'"{code}"' if re.search(r"[^\w=.-]", code) else code for code in dict.fromkeys(codes))
    flag = "COLUMN=CODE" if re.search(r"[()“”$`!]|(^| )-", flag) else flag
    return warning(
        NO_ANSWER,
        f"Some codes seem to mean no answer, but count as numbers: {some(found, MOST_LISTED)}. "
        f"If so, declare them missing{hint(f'--missing {flag}')}.",
    )


def _says_no_answer(label: str) -> bool:
    """Whether a label, or a whole part of it as in "Don't know / refused", means no answer.

    "Missing teeth" is an answer.
    """
    words = re.sub(r"\bn/a\b", "na", fold(label).replace("\u2019", "'").replace("`", "'"))
    parts = re.split(r"[/,;:()\[\]=]| - | or ", re.sub(_OWN_CODE, "", words))
    keys = [re.sub(r"[-_\s]+", " ", part).strip(" .") for part in parts]
    return not {"yes", "no", "other", "none"} & set(keys) and any(map(_WORDING.fullmatch, keys))


def _stands_apart(code: float, labels: dict[Any, str], values: np.ndarray) -> bool:
    """Whether a labelled code such as -9 or 999 lies outside the scale, whatever the language."""
    words = re.sub(_OWN_CODE, "", fold(labels[code]))
    if _REAL_ANSWER.search(words):
        return False
    unlabelled = values[~np.isin(values, list(labels))]
    if code < 0:
        if (unlabelled < 0).any():
            return code < unlabelled.min() and bool(_CODE_LIKE.fullmatch(as_text(-code)))
        # A scale from "much worse" to "much better" runs through zero, or as far on each side of it.
        scale = [each for each, label in labels.items() if not _says_no_answer(label)]
        return min(scale) != -max(scale) and not all(step in scale for step in range(int(code), 2))
    if not _CODE_LIKE.fullmatch(as_text(code)) or not (len(unlabelled) > 2 or _DOUBT.search(words)):
        return False
    return code > unlabelled.max(initial=0) + 1
