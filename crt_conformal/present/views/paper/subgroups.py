"""Each subgroup beside everybody else, with the test of the difference between them."""

from crt_conformal.analysis import effects
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.comparisons import shown
from crt_conformal.analysis.effects import Split
from crt_conformal.data.errors import quote, some
from crt_conformal.present.views.averages import average_chart, mean_terms
from crt_conformal.present.views.outcomes import labels
from crt_conformal.present.views.paper.blocks import INDENT, Block, Figure, Row, Table, texts
from crt_conformal.present.wording import average, statistics

OTHERS = "Everybody else"


def subgroups(whole: Analysis) -> list[Block]:
    """For the primary comparison, and for the chosen one if that is another."""
    if mean_terms(whole).observational:
        return []
    blocks = [block for each in dict.fromkeys([whole, shown(whole)]) for block in _of(whole, each)]
    unusable = [quote(each.name) for each in whole.settings.subgroups if each not in whole.usable_subgroups]
    text = f"These subgroups do not fit this file and its columns, and are not shown: {some(unusable, 20)}."
    return blocks + texts([text] * bool(unusable), "small")


def splits(analysis: Analysis) -> dict[str, Split]:
    return {each.name: effects.beside_complement(analysis, each) for each in analysis.usable_subgroups}


def _of(whole: Analysis, analysis: Analysis) -> list[Block]:
    if not (found := splits(analysis)):
        return []
    terms, rows = mean_terms(analysis), list[Row]()
    for subgroup in analysis.usable_subgroups:
        split = found[subgroup.name]
        inside, outside, between = (
            statistics.difference(terms, each) for each in (split.inside, split.outside, split.difference)
        )
        test = statistics.p_value(split.difference.p_value)
        rows += [
            (subgroup.name + f" ({subgroup.rule})" * (subgroup.rule != subgroup.name),),
            (f"{INDENT}In the subgroup", f"{split.patients[0]:,}", inside, between, test),
            (INDENT + OTHERS, f"{split.patients[1]:,}", outside, "", ""),
        ]
    counted = ("Patient" if analysis.trial.has_patient_rows else "Cluster") + (
        "-periods" if analysis.rollout else "s"
    )
    header = (
        "Subgroup",
        counted,
        "Effect (95% CI)",
        "Difference between the two (95% CI)",
        "p for the difference",
    )
    about = terms.outcome if analysis is whole else labels(whole)[whole.settings.display.comparison]
    adjusted = ", adjusted for the covariates" * bool(analysis.trial.covariates)
    note = (
        f"Effects are {terms.arms[1]} minus {terms.arms[0]}{statistics.unit_clause(terms)}{adjusted}. "
        f"{OTHERS} includes any for whom the rule cannot tell. Go by the test of the difference, not by "
        "which intervals leave out zero."
    )
    note += " The tests do not allow for the number of subgroups." * (len(found) > 1)
    names = ["Everybody", *(each for name in found for each in (name, f"Not: {name}"))]
    averages = [
        effects.average(analysis),
        *(each for split in found.values() for each in (split.inside, split.outside)),
    ]
    return [
        Table(header, tuple(rows), f"{average.as_heading(about)} in subgroups", note),
        Figure(average_chart(terms, names, averages), f"Average effects on {about} in subgroups"),
    ]
