"""The manuscript under CONSORT's headings, with a marked blank for whatever the data cannot tell."""

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results.comparisons import shown
from crt_conformal.data.errors import without_hints
from crt_conformal.data.trial import OBSERVATIONAL
from crt_conformal.present.charts.flow_diagram import GAP
from crt_conformal.present.paper import (
    average_methods,
    baseline,
    dropout,
    findings,
    manuscript,
    methods,
    outcomes,
    over_time,
    participants,
    secondary,
    subgroups,
)
from crt_conformal.present.paper.blocks import Block, Text, joined
from crt_conformal.present.paper.conformal_methods import conformal_sentences
from crt_conformal.present.paper.front_page import INTERVALS

_CONDUCT = (
    "How the numbers of clusters and patients were found, and the intracluster correlation assumed",
    "How the allocation was generated and concealed",
    "Who recruited the patients, whether before or after randomization, and whose consent was sought",
    "Who was blinded",
)


def text(whole: Analysis) -> list[Block]:
    references = [manuscript.REFERENCE]
    if whole.trial.design != OBSERVATIONAL:
        references.append(manuscript.CONSORT_REFERENCE)
    return [
        Text("chapter", "Methods"),
        *_methods(whole),
        Text("chapter", "Results"),
        *_results(whole),
        Text("heading", "References"),
        *(Text("small", each) for each in references),
    ]


def _methods(whole: Analysis) -> list[Block]:
    randomized = whole.trial.design != OBSERVATIONAL
    taking_part = _blanks(
        "Eligibility of clusters and of patients, and the settings",
        "What each arm received, and whether clusters or patients received it",
    )
    design = [*methods.trial_sentences(whole), *_blanks("What a cluster was")]
    blocks = [
        *_under("Trial design" if randomized else "Study design", _paragraph(design)),
        *_under("Participants and interventions", _paragraph([methods.who_took_part(whole), *taking_part])),
        *_under("Outcomes", _paragraph(methods.outcome_sentences(whole))),
    ]
    if randomized:
        prespecified = _blanks("Whether the protocol named this analysis")
        blocks += _under("Sample size, randomization and blinding", _paragraph(_blanks(*_CONDUCT)))
        blocks += _under(
            "Statistical analysis",
            _paragraph([*average_methods.estimate_sentences(whole), *prespecified]),
            _paragraph(average_methods.inference_sentences(whole)),
            _paragraph(methods.secondary_sentences(whole)),
        )
    conformal = conformal_sentences(shown(whole), manuscript.whose_intervals(whole))
    return blocks + _under("Conformal intervals", _paragraph([*conformal, manuscript.software(whole)]))


def _results(whole: Analysis) -> list[Block]:
    taking_part = [*findings.participant_sentences(whole), *_blanks("Dates of recruitment and follow-up")]
    blocks = _under("Participants", _paragraph(taking_part, participants.KEY, baseline.KEY, dropout.KEY))
    if whole.trial.design != OBSERVATIONAL:
        over_periods = over_time.BY_TIME, over_time.BY_PERIOD
        primary = _paragraph(
            findings.primary_sentences(whole), outcomes.KEY, outcomes.RELATIVE, *over_periods
        )
        further = _paragraph(findings.further_sentences(whole), outcomes.FORESTS)
        sensitivity = _paragraph(findings.sensitivity_sentences(whole), outcomes.SENSITIVITY, dropout.TIPPING)
        others = [*findings.secondary_sentences(whole), *findings.variation_sentences(whole)]
        blocks += _under("Outcomes", primary, further)
        blocks += _under("Other analyses", sensitivity, _paragraph(others, secondary.KEY, subgroups.KEY))
    return blocks + _under("Conformal intervals", _paragraph(manuscript.interval_sentences(whole), INTERVALS))


def _paragraph(sentences: list[str], *see: str) -> Text:
    return Text("text", without_hints(joined(sentences)), see)


def _under(heading: str, *paragraphs: Text) -> list[Block]:
    return [Text("heading", heading), *(each for each in paragraphs if each.text)]


def _blanks(*prompts: str) -> list[str]:
    return [f"{prompt}: {GAP}." for prompt in prompts]
