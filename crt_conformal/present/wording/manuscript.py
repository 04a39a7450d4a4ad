"""Methods and results for a manuscript. They describe exactly what was run, and say nothing twice."""

from crt_conformal import __version__
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.comparisons import shown
from crt_conformal.data.errors import quote
from crt_conformal.data.sample import NOUNS
from crt_conformal.data.trial import OBSERVATIONAL
from crt_conformal.present.views.intervals import Intervals, interval_levels
from crt_conformal.present.views.outcomes import labels
from crt_conformal.present.wording import findings, methods
from crt_conformal.present.wording.conformal_methods import conformal_sentences

# As in CITATION.cff, which an installed package does not carry.
CITATION = (
    "Wang B, Li F, Yu M. Conformal causal inference for cluster randomized trials: model-robust inference "
    "without asymptotic approximations. arXiv preprint arXiv:2401.01977. 2024. https://arxiv.org/abs/2401.01977"
)
REFERENCE = f"[1] {CITATION}"


def methods_paragraphs(whole: Analysis) -> list[str]:
    averages = (methods.average_sentences, methods.secondary_sentences)
    software = f"We used crt-conformal {__version__}, with the seed {whole.settings.model.random_state}."
    return _paragraphs(
        methods.design_sentences(whole),
        *(each(whole) for each in averages if whole.trial.design != OBSERVATIONAL),
        [*conformal_sentences(shown(whole), whose_intervals(whole)), software],
    )


def methods_paragraph(analysis: Analysis) -> str:
    """The methods, run together."""
    return " ".join(methods_paragraphs(analysis))


def results_paragraphs(whole: Analysis) -> list[str]:
    averages = (findings.primary_sentences, findings.further_sentences, findings.variation_sentences)
    return _paragraphs(
        findings.participant_sentences(whole),
        *(each(whole) for each in averages if whole.trial.design != OBSERVATIONAL),
        _tallies(whole),
    )


def _tallies(whole: Analysis) -> list[str]:
    whose = whose_intervals(whole).removeprefix(",")
    return [f"Conformal intervals were made{whose}." * bool(whose), *tallies(shown(whole))]


def tallies(analysis: Analysis) -> list[str]:
    return [Intervals.of_trial(analysis, level).tally for level in interval_levels(analysis)]


def whose_intervals(whole: Analysis) -> str:
    """A clause that names the intervals' comparison, period and subgroup. Empty if there is no choice."""
    names, chosen = labels(whole), shown(whole)
    name = names.get(whole.settings.display.comparison, names[0])
    clause = f", for {name}" * (len(names) > 1) + f", in period {chosen.period}" * bool(chosen.rollout)
    within = [(level, each) for level in interval_levels(chosen) if (each := chosen.subgroup_for(level))]
    return clause + "".join(f", with {NOUNS[level]}s limited to {quote(each.name)}" for level, each in within)


def _paragraphs(*parts: list[str]) -> list[str]:
    return [text for part in parts if (text := " ".join(filter(None, part)))]
