"""One patient's whole answer, in the order in which it is read. The app, calculator and PDF all draw this."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.present.views.answer import Answer
from crt_conformal.present.views.fact_box import FactBox
from crt_conformal.present.wording import gain, patient, results

_MARGIN = 1.25  # leaves room for the ends' labels


@dataclass(frozen=True)
class Picture:
    """One interval. Its ends are in percent of the width from zero, which stays in the middle."""

    lower: float
    upper: float
    ends: tuple[str, str]
    zero: str
    better: str

    @classmethod
    def of(cls, terms: Terms, row: pd.Series) -> Self:
        lower, upper = float(row["lower"]), float(row["upper"])
        limit = _MARGIN * (max(abs(lower), abs(upper)) or 1)
        low, high = (patient.end(terms, each) for each in patient.ends(terms, row))
        return cls(
            50 * lower / limit, 50 * upper / limit, (low, high), gain.fill("no_change"), terms.better or ""
        )


@dataclass(frozen=True)
class Card:
    own: str  # the patient's own result, which leads if it is known
    box: FactBox | None
    interval: str
    picture: Picture | None
    how_sure: list[str]
    about_alpha: list[str]  # only where alpha can be moved
    has_guarantee: bool

    @classmethod
    def of(cls, answer: Answer) -> Self:
        terms, row, box = answer.own.terms, answer.own.table.iloc[0], answer.forecast
        how_sure = box.how_sure if box else []
        if answer.is_censored:
            return cls("", box, patient.fill("censored"), None, how_sure, [], False)
        is_drawn = not (row["unbounded"] or terms.is_set)
        has_guarantee = not (row["unbounded"] or (terms.is_set and patient.is_open(row)))
        effect = patient.the_effect(terms, answer.name or terms.outcome, box is not None and not box.rows)
        why = results.why_lower(answer.alpha, answer.own.floor, "outcome" in row) * has_guarantee
        return cls(
            patient.own_result(terms, answer.subject, row) if "outcome" in row else "",
            box,
            patient.in_one_sentence(terms, effect, row),
            Picture.of(terms, row) if is_drawn else None,
            list(filter(None, [*how_sure, _about_one(answer), answer.guarantee * has_guarantee])),
            list(filter(None, [why, patient.fill("about_alpha")])),
            has_guarantee,
        )


def _about_one(answer: Answer) -> str:
    """The outcome under each arm, without what the sentence in view has said of the effect."""
    terms, row = answer.own.terms, answer.own.table.iloc[0]
    if row["unbounded"]:
        return "" if terms.is_set else results.reading(terms, row)
    narrow = patient.fill("narrow_set", treated=terms.arms[1]) * (terms.is_set and not patient.is_open(row))
    return " ".join(filter(None, [answer.sentence, narrow, results.importance(terms, row)]))
