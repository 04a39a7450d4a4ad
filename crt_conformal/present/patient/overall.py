"""What the whole trial says beside one patient's figures: its verdict, whether that matters, and how sure."""

from dataclasses import dataclass, replace
from typing import Self

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient import answers
from crt_conformal.analysis.patient.consultation import Consultation, Standing
from crt_conformal.analysis.patient.form import Difference
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.results.verdict import Verdict
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.errors import quote, some
from crt_conformal.data.notes import as_note, warning
from crt_conformal.data.status_notes import NO_COMPETING_EVENT
from crt_conformal.present import scope
from crt_conformal.present.conformal import guidance
from crt_conformal.present.patient import gain_words, patient_words
from crt_conformal.present.patient.gain_words import AMOUNTS, Counting, fill
from crt_conformal.present.patient.measures import Measure, as_in_results, mention_of
from crt_conformal.present.verdict import averages, sensitivity
from crt_conformal.present.verdict.average_terms import mean_terms, verdict_terms

UNASKED = "variation not asked"


@dataclass(frozen=True)
class Overall:
    """The trial's verdict as it stands beside a patient's figures.

    Where the effect varies with the inputs, `own` counts the patient's average. Else `sentence` is all.
    """

    verdict: str
    sentence: str
    is_too_small: bool
    own: Counting | None
    has_threshold: bool  # the lead counts those who pass one, and so says nothing of the average
    important: float | None
    size: str  # `important` in words
    how_sure: list[str]
    warnings: list[str]
    better: int = 0  # the sign of a difference in the average that is better, or 0
    harms: str = ""  # those that the trial shows in the other outcomes

    @classmethod
    def of(cls, consultation: Consultation, analysis: Analysis, measures: list[Measure]) -> Self:
        lead, standing, terms = measures[0], consultation.standing(analysis), verdict_terms(analysis)
        verdict = consultation.finding(analysis).verdict
        if terms.is_yes_no or verdict.horizon is not None:
            counting, found = lead.counting, lead.overall
        else:
            counting, found = as_in_results(analysis)
        important, span = terms.important, counting.span(found.lower, found.upper)
        size = f"{(important or 0) * counting.factor:.10g} {counting.unit}".strip()
        size = "1 point" if size == "1 points" else size
        matters = ""
        if span and important:
            matters = gain_words.mattering(
                Difference(0, 0, verdict.average.lower, verdict.average.upper), important
            )
        is_small, is_alone = matters == "too_small", len(measures) == 1
        the_average = _the_average(analysis, counting, found)
        sentence = _claim(analysis, verdict, is_small, is_alone)
        if verdict.shown and span and (lead.has_threshold or important):
            sentence += f": {the_average}{fill(matters, size=size) if matters else ''}"
        sentence += "."
        if is_small and verdict.is_benefit:
            sentence += f" {fill('worth')}"
        elif is_small and not verdict.shown:
            sentence += f" {fill('rules_out', size=size)}"
        # With a follow-up time, a patient's own effect is on a chance, and what matters is said of a rate.
        is_own = standing.varies and not (analysis.trial.is_censored and important)
        how_sure = _how_sure(consultation, analysis, measures, standing)
        if span and (lead.has_threshold or analysis.trial.is_censored):
            how_sure.insert(1, f"Over all the trial's patients, {the_average}. That could be {span}.")
        return cls(
            verdict=_claim(analysis, verdict, False, is_alone),
            sentence=sentence,
            is_too_small=is_small,
            own=_for_one_kind(counting, terms) if is_own else None,
            has_threshold=lead.has_threshold,
            important=important,
            size=size,
            how_sure=how_sure,
            warnings=_unasked(analysis, standing),
            better={"higher": 1, "lower": -1, None: 0}[terms.better],
            harms=_harms(measures[1:]),
        )

    def at(self, effect: Difference, is_less_sure: bool) -> tuple[str, bool]:
        """The words for a patient with this expected effect, and whether it is too small to matter."""
        if self.own is None:
            if is_less_sure and not self.important:
                return f"{self.sentence} {fill('less_sure')}", self.is_too_small
            return self.sentence, self.is_too_small
        if not (self.has_threshold or self.important):
            return fill("varies_plainly", verdict=self.verdict), False
        if not gain_words.excludes_zero(effect):
            return fill("varies_unclear", verdict=self.verdict), False
        matters = gain_words.mattering(effect, self.important) if self.important else ""
        words = fill(
            "varies",
            verdict=self.verdict,
            change=self.own.change(effect.treated - effect.control, True),
            matters=fill(matters, size=self.size) if matters else "",
        )
        if matters == "too_small" and gain_words.way_of(effect) == self.better:
            words += f" {fill('worth')}"
        return words, matters == "too_small"


def headline(consultation: Consultation, analysis: Analysis) -> str:
    """The verdict as Results words it, for where there are no figures for patients like this one."""
    shown = mean_terms(analysis).observational or consultation.finding(analysis).verdict.shown
    return averages.headline(analysis, shown)


def _claim(analysis: Analysis, verdict: Verdict, is_small: bool, is_only_outcome: bool) -> str:
    """The verdict as one claim, so that a small benefit is never first shown and then taken back."""
    opening = "Overall" if is_only_outcome else "For this outcome"
    if verdict.could_be_chance:
        return "Among the trial's many comparisons, this one could be chance"
    if not verdict.shown:
        return f"{opening}, the trial shows no clear difference"
    if analysis.threats:
        opening = "Unless the warning applies"
    kind = "difference"
    if verdict.is_benefit or verdict.is_harm:
        kind = "benefit" if verdict.is_benefit else "harm"
    return f"{opening}, the trial shows a {'small ' if is_small else ''}{kind}"


def _harms(further: list[Measure]) -> str:
    """The sentence that keeps a harm from hiding in the table: fewer events may only mean more deaths."""
    names = [quote(each.label) for each in further if each.shown * each.better < 0]
    return f"The trial shows harm for {some(names, 3)}." if names else ""


def _for_one_kind(counting: Counting, terms: Terms) -> Counting:
    """How one kind of patient's average is shown. It may point the other way, so it says which is better."""
    ways = patient_words.ways(terms) if counting.is_chance or counting.ways == AMOUNTS else counting.ways
    return replace(counting, digits=min(counting.digits, terms.digits + 1), ways=ways)


def _the_average(analysis: Analysis, counting: Counting, found: Difference) -> str:
    """The trial's average effect as a clause. The lead has named the outcome, so a unit stands for it."""
    change, name = counting.change(found.treated - found.control, True), mention_of(analysis)
    if counting.is_chance:
        return f"the difference was {change}"
    if counting.ways != AMOUNTS:
        return f"the rate was {change}"
    if counting.unit or len(name.split()) > patient_words.SHORT_NAME:
        return f"the average was {change}"
    return f"the average for {name} was {change}"


def _labels(analysis: Analysis, columns: tuple[str, ...]) -> str:
    return some([quote(answers.an_input(analysis, each).label) for each in columns], 3)


def _unasked(analysis: Analysis, standing: Standing) -> list[str]:
    if not standing.unasked:
        return []
    named = effects.variation(analysis).effect_modifiers
    by = f"with {_labels(analysis, standing.unasked)}, which" if named else "in ways that"
    text = (
        f"The effect varies {by} this form does not ask about. These figures average over that, and this "
        "patient may do much better or worse."
    )
    return [warning(UNASKED, text, *(standing.unasked if named else ()))]


def _how_sure(
    consultation: Consultation, analysis: Analysis, measures: list[Measure], standing: Standing
) -> list[str]:
    lead, count = measures[0], len(consultation.findings)
    which = "A" if len(measures) > 1 else "The"
    group = f"{which} range is a 95% confidence interval, for such people as a group."
    if lead.counting.is_chance:
        group += (
            " The difference is a net figure: the treatment may help some and set others back, and nobody "
            "can tell which dot is this person."
        )
    else:
        group += " Single people differ far more."
    sentences = [group, _variation(analysis, lead, standing)]
    if sensitivity.caveat(analysis):
        sentences.append("Another reasonable analysis of the trial would change its verdict.")
    if count > 2:
        sentences.append(
            f"The trial made {count} comparisons, so one could look clear by chance. Apart from the main "
            "one, a difference is called clear only after allowing for that."
        )
    if analysis.trial.is_censored:
        sentences.append(
            "Those who left the trial early are taken to have had the same risk as those who stayed."
        )
        if any(as_note(each).kind == NO_COMPETING_EVENT for each in analysis.trial.notes):
            sentences.append("That takes in any who died first, so the chances may be too high.")
        if analysis.settings.display.horizon is None:
            sentences.append("The software suggested the time by which events are counted.")
    elif not analysis.trial.ratio:
        sentences.append(scope.scale(analysis))
    return list(filter(None, sentences))


def _variation(analysis: Analysis, lead: Measure, standing: Standing) -> str:
    variation, asked = effects.variation(analysis), analysis.display.inputs or ()
    over_all_kinds = "" if analysis.trial.is_censored else guidance.GUARANTEE_IS_AN_AVERAGE
    if standing.varies:
        modifiers = tuple(each for each in variation.effect_modifiers if each in asked)
        return (
            f"The effect differs with {_labels(analysis, modifiers) or 'the inputs'}, and these figures "
            f"allow for that. It may also differ for reasons that nobody recorded. {over_all_kinds}"
        )
    if standing.unasked:
        return over_all_kinds
    if not variation.tested:
        text = "The trial could not test whether the effect differs between kinds of patient."
    else:
        text = (
            "The trial found no clear sign that the treatment is stronger for some kinds of patient. That "
            "does not show that it works alike for everybody, or everywhere."
        )
    if not (asked and lead.counting.is_chance):
        return text
    why = "some start nearer to the line" if lead.has_threshold else "the outcome is commoner for some"
    return f"{text} The number {lead.counting.unit} still differs between patients, because {why}."
