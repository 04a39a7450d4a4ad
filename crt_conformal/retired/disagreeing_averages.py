"""Whether the two averages disagree, from before one sensitivity table said so."""

from dataclasses import replace

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results.plan import chosen_plan
from crt_conformal.analysis.results.verdict import verdict
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.outlook.design import CLUSTERS, PATIENTS
from crt_conformal.outlook.verdict import Average
from crt_conformal.present.verdict import plan_words
from crt_conformal.present.verdict.average_words import OPEN, cell, finding


def averages_disagree(analysis: Analysis) -> bool:
    """Whether counting patients equally and counting clusters equally lead to different verdicts."""
    plans = (replace(chosen_plan(analysis), average=each) for each in (PATIENTS, CLUSTERS))
    return len({verdict(analysis, plan).direction for plan in plans}) > 1


def other_average(terms: Terms, other: Average, by_clusters: bool) -> str:
    """Where the two averages disagree. `other` is the one that does not give the verdict."""
    noun, instead = ("cluster", "patient") if by_clusters else ("patient", "cluster")
    shows = "no clear difference" if (found := finding(terms, other)) == OPEN else f"a {found}"
    return (
        f"The verdict changes if each {noun} counts equally, and not each {instead}: the trial then shows "
        f"{shows}, {terms.with_unit(cell(terms, other))}. Go by the one that the protocol named."
    )


def counted_equally(analysis: Analysis) -> str:
    return plan_words.weighting(analysis, chosen_plan(analysis))
