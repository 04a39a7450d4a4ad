"""Each arm as observed. A report gives these values, and no others, wherever it describes an outcome."""

from dataclasses import replace

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import contrasts, effects, periods
from crt_conformal.analysis.results.effects import Average
from crt_conformal.analysis.results.plan import chosen_plan, uses_history
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.errors import counted
from crt_conformal.data.sample import CONTROL, TREATED
from crt_conformal.outlook.averages.summaries import ArmSummary
from crt_conformal.outlook.survival.horizon import by_horizon
from crt_conformal.present.verdict import average_words, statistics
from crt_conformal.present.verdict.outcomes import ComparisonRow


def values(row: ComparisonRow) -> tuple[str, str]:
    """The control arm's value and the treated arm's, of the quantity that gives a comparison's verdict."""
    analysis, horizon = row.comparison.analysis, row.verdict.horizon
    if horizon is None:
        control, treated = (value(row.terms, arm, row.effect) for arm in effects.arms(analysis))
        return control, treated
    terms = replace(row.terms, digits=max(1, average_words.precise_enough(row.terms, row.effect).digits))
    control, treated = (f"{terms.text(terms.nearest(arm.mean))}%" for arm in _chances(analysis, horizon))
    return control, treated


def value(terms: Terms, arm: ArmSummary, effect: Average) -> str:
    """A mean with its standard deviation, or the events with their share or rate."""
    first, second = statistics.observed(terms, arm, effect)
    return f"{first} {second}" if terms.is_yes_no or arm.exposure is not None else first


def numbers_analysed(analysis: Analysis, arm: ArmSummary) -> str:
    """Such as "351 in 53 clusters"."""
    clusters = counted(arm.clusters, "cluster")
    return f"{arm.patients:,} in {clusters}" if analysis.trial.has_patient_rows else clusters


def key(rows: list[ComparisonRow]) -> str:
    """What the arms' cells hold."""
    kinds = [
        _of_a_chance(row) if row.verdict.horizon else kind(row.comparison.analysis, row.terms) for row in rows
    ]
    text = f"The arms are as observed: {', or '.join(dict.fromkeys(kinds))}."
    return text + what_is_counted([row.terms for row in rows])


def kind(analysis: Analysis, terms: Terms) -> str:
    if terms.is_ratio:
        return "events/total (%)" if terms.is_percent else "events/time (rate)"
    if terms.is_yes_no:
        return "n/N (%)"
    return "mean (SD)" if analysis.trial.has_patient_rows else "mean (SD) over clusters"


def what_is_counted(all_terms: list[Terms]) -> str:
    """A sentence, with a space before it, for yes/no outcomes whose answers have names of their own."""
    answers = [each.answers[1] for each in all_terms if each.answers and each.answers[1].lower() != "yes"]
    return f" n counts “{'” or “'.join(dict.fromkeys(answers))}”." if answers else ""


def _of_a_chance(row: ComparisonRow) -> str:
    has_competing = row.comparison.analysis.trial.competing is not None
    return "cumulative incidence (Aalen-Johansen)" if has_competing else "chance of the event (Kaplan-Meier)"


def _chances(analysis: Analysis, horizon: float) -> tuple[ArmSummary, ArmSummary]:
    """Each arm's `mean` is its chance of the event by the horizon."""
    if uses_history(analysis, chosen_plan(analysis)):
        return contrasts.history(analysis, horizon).observed()
    trials = [by_horizon(each.trial, horizon) for each in periods.usable(analysis) or [analysis]]
    return ArmSummary.of(trials, CONTROL), ArmSummary.of(trials, TREATED)
