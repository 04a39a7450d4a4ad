"""Methods and results for a manuscript. They describe exactly what was run, and say nothing twice."""

from crt_conformal import __version__
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results.comparisons import shown
from crt_conformal.analysis.results.plan import chosen_plan
from crt_conformal.data.sample import NOUNS
from crt_conformal.data.trial import OBSERVATIONAL
from crt_conformal.present.conformal.interval_words import measure
from crt_conformal.present.conformal.intervals import Intervals, interval_levels
from crt_conformal.present.paper import methods
from crt_conformal.present.paper.conformal_methods import conformal_sentences
from crt_conformal.present.verdict.average_terms import mean_terms
from crt_conformal.present.verdict.outcomes import labels

# As in CITATION.cff, which an installed package does not carry.
CITATION = (
    "Wang B, Li F, Yu M. Conformal causal inference for cluster randomized trials: model-robust inference "
    "without asymptotic approximations. arXiv preprint arXiv:2401.01977. 2024. https://arxiv.org/abs/2401.01977"
)
REFERENCE = f"[1] {CITATION}"
CONSORT_REFERENCE = (
    "[2] Campbell MK, Piaggio G, Elbourne DR, Altman DG. Consort 2010 statement: extension to cluster "
    "randomised trials. BMJ. 2012;345:e5661."
)


def methods_paragraphs(whole: Analysis) -> list[str]:
    """The methods as plain paragraphs, without headings or blanks."""
    paragraphs = [methods.design_sentences(whole)]
    if whole.trial.design != OBSERVATIONAL:
        paragraphs += [methods.average_sentences(whole), methods.secondary_sentences(whole)]
    return _paragraphs(
        *paragraphs, [*conformal_sentences(shown(whole), whose_intervals(whole)), software(whole)]
    )


def software(whole: Analysis) -> str:
    return f"We used crt-conformal {__version__}, with the seed {whole.settings.model.random_state}."


def interval_sentences(whole: Analysis) -> list[str]:
    """A sentence on whom the intervals are for, which may be empty; then how many exclude zero."""
    whose = whose_intervals(whole).removeprefix(",")
    return [f"The intervals were made{whose}." if whose else "", *tallies(shown(whole))]


def tallies(analysis: Analysis) -> list[str]:
    return [Intervals.of_trial(analysis, level).tally for level in interval_levels(analysis)]


def whose_intervals(whole: Analysis) -> str:
    """A clause that names the intervals' comparison, period and subgroup. Empty if there is no choice."""
    names, chosen, clause = labels(whole), shown(whole), ""
    if chosen_plan(chosen).horizon is not None:  # the label would name the chance, which has no intervals
        terms = mean_terms(chosen)
        clause = f", for {measure(terms)} with {terms.arms[1]}"
    elif len(names) > 1:
        clause = f", for {names.get(whole.settings.display.comparison, names[0])}"
    if chosen.rollout:
        clause += f", in period {chosen.period}"
    for level in interval_levels(chosen):
        if subgroup := chosen.subgroup_for(level):
            clause += f", with {NOUNS[level]}s limited to “{subgroup.name}”"
    return clause


def _paragraphs(*parts: list[str]) -> list[str]:
    return [text for part in parts if (text := " ".join(filter(None, part)))]
