"""What the whole trial says beside one patient's figures: its verdict, whether that matters, and how sure."""

from dataclasses import dataclass, replace
from typing import Self

from crt_conformal.analysis import answers, effects
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.consultation import Consultation, Standing
from crt_conformal.analysis.form import Difference
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.errors import quote, some
from crt_conformal.data.notes import warning
from crt_conformal.present.views import averages
from crt_conformal.present.views.averages import mean_terms
from crt_conformal.present.views.measures import EXPECTED, Measure, as_in_results, name_of
from crt_conformal.present.wording import average, gain, guidance, patient, scope
from crt_conformal.present.wording.gain import AMOUNTS, Counting, fill

UNASKED = "variation not asked"
_SHOWS = {
    average.BENEFIT: "a benefit",
    average.HARM: "harm",
    average.DIFFERENCE: "a difference",
    average.OPEN: "no clear difference",
}


@dataclass(frozen=True)
class Overall:
    """Where the effect varies with the inputs, `own` counts the patient's; else `sentence` is all."""

    verdict: str
    sentence: str
    is_too_small: bool
    own: Counting | None
    has_threshold: bool  # the lead counts those who pass one, and so says nothing of the average
    important: float | None
    size: str  # `important` in words
    how_sure: list[str]
    warnings: list[str]

    @classmethod
    def of(cls, consultation: Consultation, analysis: Analysis, measures: list[Measure]) -> Self:
        lead, standing, terms = measures[0], consultation.standing(analysis), mean_terms(analysis)
        exact, (counting, found) = effects.average(analysis), as_in_results(analysis)
        if terms.answers:
            counting, found = lead.counting, lead.overall
        has_threshold, important = lead.reads != EXPECTED, terms.important
        size = f"{(important or 0) * counting.factor:.10g} {counting.unit}".strip()
        size = "1 point" if size == "1 points" else size
        verdict, span = _verdict(analysis, standing), counting.span(found.lower, found.upper, False)
        sentence, matters = f"{verdict}.", ""
        if span and (has_threshold or important or analysis.trial.is_censored):
            change = counting.change(found.treated - found.control, True)
            sentence = (
                f"{verdict}: {_of_what(analysis).format(change=change, name=name_of(analysis))} ({span})."
            )
        if span and important:
            matters = gain.mattering(Difference(0, exact.estimate, exact.lower, exact.upper), important)
            is_benefit = average.finding(terms, exact) == average.BENEFIT
            yet = "_yet" * (matters == "too_small" and has_threshold and is_benefit)
            sentence += f" {fill(matters + yet, size=size)}"
        # By a horizon, a patient's own effect is on a chance, and what matters is said of a rate.
        is_own = standing.varies and not (analysis.trial.is_censored and important)
        return cls(
            verdict,
            sentence,
            matters == "too_small",
            _for_one_kind(counting, terms) if is_own else None,
            has_threshold,
            important,
            size,
            _how_sure(consultation, analysis, measures, standing),
            _unasked(analysis, standing),
        )

    def at(self, effect: Difference, is_less_sure: bool) -> tuple[str, bool]:
        """For a patient with this expected effect: the words, and whether it is too small to matter."""
        if self.own is None:
            # After a word on what matters, "that" would be read as that word.
            more = f" {fill('less_sure')}" * (is_less_sure and not self.important)
            return self.sentence + more, self.is_too_small
        span = self.own.span(effect.lower, effect.upper, False)
        said = fill(
            "varies" if span and (self.has_threshold or self.important) else "varies_plainly",
            verdict=self.verdict,
            change=self.own.change(effect.treated - effect.control, True),
            span=span,
        )
        matters = gain.mattering(effect, self.important) if self.important and span else ""
        return f"{said} {fill(matters, size=self.size)}" if matters else said, matters == "too_small"


def headline(consultation: Consultation, analysis: Analysis) -> str:
    """That of Results, for where there are no figures for patients like this one."""
    shown = mean_terms(analysis).observational or consultation.finding(analysis).shown
    return averages.headline(analysis, shown)


def _verdict(analysis: Analysis, standing: Standing) -> str:
    found = average.finding(mean_terms(analysis), effects.average(analysis))
    if found != average.OPEN and not standing.shown:
        return "Overall, among the trial's many comparisons, this could be chance"
    opening = "Unless the warning applies," if analysis.threats and standing.shown else "Overall"
    return f"{opening} the trial shows {_SHOWS[found]}"


def _for_one_kind(counting: Counting, terms: Terms) -> Counting:
    """Its average is less sure than the trial's, and may point the other way: so it says which is better."""
    ways = patient.ways(terms) if counting.ways == AMOUNTS else counting.ways
    return replace(counting, digits=min(counting.digits, terms.digits + 1), ways=ways)


def _of_what(analysis: Analysis) -> str:
    """The lead has named the outcome already, so a long name is not said again."""
    if mean_terms(analysis).answers or analysis.trial.ratio:
        return "{change}" + " among all its patients" * analysis.trial.is_censored
    return "{name} " * (len(name_of(analysis).split()) <= patient.SHORT_NAME) + "{change} on average"


def _labels(analysis: Analysis, columns: tuple[str, ...]) -> str:
    return some([quote(answers.an_input(analysis, each).label) for each in columns], 3)


def _unasked(analysis: Analysis, standing: Standing) -> list[str]:
    if not standing.unasked:
        return []
    named = effects.variation(analysis).drivers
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
    group = f"{which} range is a 95% confidence interval, for patients like this one as a group. "
    group += (
        "The difference is a net figure: the treatment may help some and set others back, and nobody can "
        "tell which dot is this patient."
        if lead.counting.is_chance
        else "Single patients differ far more."
    )
    said = [group, _variation(analysis, lead, standing)]
    if effects.averages_disagree(analysis):
        own = analysis.display.average
        other = "clusters" if own == "patients" else "patients"
        said.append(
            f"The trial's verdict counts all {own} equally. Counting {other} equally, it would differ."
        )
    if count > 2:
        said.append(
            f"The trial made {count} comparisons, so one could look clear by chance. Apart from the main "
            "one, a difference is called clear only after allowing for that."
        )
    if analysis.trial.is_censored:
        said.append("Those who left the trial early are taken to have had the same risk as those who stayed.")
    elif not analysis.trial.ratio:
        said.append(scope.scale(analysis))
    return list(filter(None, said))


def _variation(analysis: Analysis, lead: Measure, standing: Standing) -> str:
    variation, asked = effects.variation(analysis), analysis.display.inputs or ()
    over_all_kinds = guidance.GUARANTEE_IS_AN_AVERAGE * (not analysis.trial.is_censored)
    if standing.varies:
        drivers = tuple(each for each in variation.drivers if each in asked)
        return (
            f"The effect differs with {_labels(analysis, drivers) if drivers else 'the inputs'}, and these "
            f"figures allow for that. It may also differ for reasons that nobody recorded. {over_all_kinds}"
        )
    if standing.unasked:
        return over_all_kinds
    if not variation.tested:
        said = "The trial could not test whether the effect differs between kinds of patient."
    else:
        said = (
            "The trial found no clear sign that the treatment is stronger for some kinds of patient. That "
            "does not show that it works alike for everybody, or everywhere."
        )
    if not (asked and lead.counting.is_chance):
        return said
    why = "the outcome is commoner for some" if lead.reads == EXPECTED else "some start nearer to the line"
    return f"{said} The number {lead.counting.unit} still differs between patients, because {why}."
