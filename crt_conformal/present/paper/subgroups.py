"""Each subgroup beside everybody else, with the test of the difference between them."""

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.results.comparisons import shown
from crt_conformal.analysis.results.effects import Average, SubgroupContrast
from crt_conformal.analysis.results.verdict import verdict
from crt_conformal.data.errors import quote, some
from crt_conformal.present.paper.blocks import INDENT, Block, Figure, Row, TableBlock, texts
from crt_conformal.present.paper.rules import subgroup_rule
from crt_conformal.present.verdict import average_words, statistics
from crt_conformal.present.verdict.average_terms import verdict_terms
from crt_conformal.present.verdict.averages import average_chart
from crt_conformal.present.verdict.outcomes import labels

OTHERS, KEY = "Everybody else", "subgroups"


def subgroups(whole: Analysis) -> list[Block]:
    """A table and a figure for the primary comparison, and for the chosen one if that is another."""
    if verdict_terms(whole).observational:
        return []
    blocks = [block for each in dict.fromkeys([whole, shown(whole)]) for block in _of(whole, each)]
    if unusable := [
        quote(each.name) for each in whole.settings.subgroups if each not in whole.usable_subgroups
    ]:
        text = (
            f"These subgroups do not fit this file and its columns, and are not shown: {some(unusable, 20)}."
        )
        blocks += texts([text], "small")
    return blocks


def splits(analysis: Analysis) -> dict[str, SubgroupContrast]:
    """Each subgroup beside the rest, by its name. They are compared as the verdict's arms are."""
    return {
        each.name: effects.beside_complement(analysis, each, by_horizon=True)
        for each in analysis.usable_subgroups
    }


def _of(whole: Analysis, analysis: Analysis) -> list[Block]:
    if not (found := splits(analysis)):
        return []
    terms = verdict_terms(analysis)
    about = terms.outcome if analysis is whole else labels(whole)[whole.settings.display.comparison]
    names, averages = ["Everybody"], [verdict(analysis).average]
    for name, split in found.items():
        names += [average_words.as_heading(name), OTHERS]
        averages += [split.inside, split.outside]
    return [
        _table(analysis, found, f"{average_words.as_heading(about)} in subgroups"),
        Figure(average_chart(terms, names, averages), f"Average effects on {about} in subgroups", key=KEY),
    ]


def _table(analysis: Analysis, found: dict[str, SubgroupContrast], title: str) -> TableBlock:
    terms, rows = verdict_terms(analysis), list[Row]()

    def cells(effect: Average) -> Row:
        return statistics.difference(terms, effect), average_words.degrees_of_freedom(effect)

    for subgroup in analysis.usable_subgroups:
        split, words = found[subgroup.name], subgroup_rule(analysis, subgroup)
        interaction = *cells(split.difference), statistics.p_value(split.difference.p_value)
        rows += [
            (average_words.as_heading(words) if words == subgroup.name else f"{subgroup.name} ({words})",),
            (f"{INDENT}In the subgroup", f"{split.patients[0]:,}", *cells(split.inside), ""),
            (INDENT + OTHERS, f"{split.patients[1]:,}", *cells(split.outside), ""),
            (f"{INDENT}Difference between the two", "", *interaction),
        ]
    unit = "Patient" if analysis.trial.has_patient_rows else "Cluster"
    header = (
        "Subgroup",
        f"{unit}-periods" if analysis.rollout else f"{unit}s",
        "Effect (95% CI)",
        "df",
        "p for interaction",
    )
    adjusted = ", adjusted for the covariates" if analysis.trial.covariates else ""
    note = (
        f"Effects are {terms.arms[1]} minus {terms.arms[0]}{statistics.unit_clause(terms)}{adjusted}. "
        f"{OTHERS} includes any for whom the rule cannot tell. Go by the test of interaction, not by "
        "which intervals leave out zero."
    )
    if len(found) > 1:
        note += " The tests do not allow for the number of subgroups."
    return TableBlock(header, tuple(rows), title, note, KEY)
