"""What names and labels say about when something was measured."""

import re

import pandas as pd

from crt_conformal.data.columns import name_words, variable_label

BEFORE = re.compile(
    r"\b(baseline|base|bl|pre|pretest|prior|before|previous|past|history|[tvmw] 0|at randomi\w+)\b"
)
AFTER = re.compile(r"\b(follow ?up|fu|post(?! (code|menopaus))|posttest|endline|final|outcome|endpoint)\b")
LATER_VISIT = re.compile(
    r"\b[1-9]\d? (m|mo|mths?|months?|w|wks?|weeks?|y|yrs?|years?)$|\w (m|mo|month|w|wk|week) [1-9]\d?$"
)
UNAFFECTED = re.compile(r"\b(age[a-z]{0,5}|sex|gender|female|male|race|ethnic\w*)\b")
CONDUCT = re.compile(
    r"\b(attend\w*|sessions?|adheren\w*|complian\w*|drop ?out|withdr[ae]w\w*|responder)\b"
    r"|\b(change|reduction|improve\w*)\b|\b(from|since|after|post) (baseline|randomi\w+)"
)


def is_baseline(frame: pd.DataFrame, name: str) -> bool:
    """Whether a column's name or label says that it was measured before randomization."""
    words = name_words(name)
    label = name_words(variable_label(frame, name))
    said = BEFORE.search(words) or BEFORE.search(label) or re.search(r"\D 0( [a-z]+)?$|\blast \d", words)
    return bool(said) and not re.search(r"\b(from|since|after|post) baseline", f"{words} {label}")
