"""One patient's whole answer, in the order in which it is read. The app, calculator and PDF all draw this."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.present.conformal import interval_words
from crt_conformal.present.conformal.answer import Answer
from crt_conformal.present.patient import gain_words, patient_words
from crt_conformal.present.patient.fact_box import FactBox

_MARGIN = 1.1  # leaves room for the ends' labels


@dataclass(frozen=True)
class Picture:
    """One interval. Its ends are in percent of the width from zero, which stays in the middle."""

    lower: float
    upper: float
    ends: tuple[str, str]
    zero: str
    better: str

    @classmethod
    def of(cls, terms: Terms, row: pd.Series, reach: float = 0.0) -> Self:
        """The axis goes to `reach` each way, or further if the interval does."""
        lower, upper = float(row["lower"]), float(row["upper"])
        limit = _MARGIN * (max(abs(lower), abs(upper), reach) or 1)
        low, high = (patient_words.end(terms, each) for each in patient_words.ends(terms, row))
        return cls(
            50 * lower / limit,
            50 * upper / limit,
            (low, high),
            gain_words.fill("no_change"),
            terms.better or "",
        )


@dataclass(frozen=True)
class Card:
    """All that is said about one patient, as text and numbers that are ready to draw."""

    own: str  # the patient's own result, which leads if it is known
    box: FactBox | None
    interval: str
    picture: Picture | None
    how_sure: list[str]
    about_alpha: list[str]  # only where alpha can be moved
    has_guarantee: bool
    gist: str = ""  # what the interval means, which is said before it

    @classmethod
    def of(cls, answer: Answer) -> Self:
        terms, row, box = answer.own.terms, answer.own.table.iloc[0], answer.forecast
        how_sure = list(box.how_sure) if box else []
        if answer.is_censored:
            how_sure.append(patient_words.fill("censored"))
            return cls("", box, "", None, how_sure, [], False, patient_words.fill("cannot_tell"))
        is_known, is_drawn = "outcome" in row, not (row["unbounded"] or terms.has_three_effects)
        has_guarantee = not (row["unbounded"] or (terms.has_three_effects and patient_words.is_open(row)))
        effect = patient_words.the_effect(
            terms, answer.name or terms.outcome, box is not None and not box.rows
        )
        how_sure.append(_about_one(answer))
        about_alpha = [patient_words.fill("about_alpha")]
        if has_guarantee:
            how_sure.append(answer.guarantee)
            about_alpha.insert(0, interval_words.why_lower(answer.alpha, answer.own.floor, is_known))
        return cls(
            own=patient_words.own_result(terms, answer.subject, row) if is_known else "",
            box=box,
            interval=patient_words.in_one_sentence(terms, effect, row),
            picture=Picture.of(terms, row, answer.reach) if is_drawn else None,
            how_sure=list(filter(None, how_sure)),
            about_alpha=list(filter(None, about_alpha)),
            has_guarantee=has_guarantee,
            gist=patient_words.gist(terms, row),
        )


def _about_one(answer: Answer) -> str:
    """The outcome under each arm, without what the sentence in view has said of the effect."""
    terms, row = answer.own.terms, answer.own.table.iloc[0]
    if row["unbounded"]:
        return "" if terms.has_three_effects else interval_words.reading(terms, row)
    sentences = [answer.sentence]
    if terms.has_three_effects and not patient_words.is_open(row):
        sentences.append(patient_words.fill("narrow_set", treated=terms.arms[1]))
    sentences.append(interval_words.importance(terms, row))
    return " ".join(filter(None, sentences))
