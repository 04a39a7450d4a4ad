"""The average effect in each subgroup: the user's own, and those that the results suggest."""

from dataclasses import replace

import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient import answers
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.results.verdict import verdict
from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.data.columns import variable_label
from crt_conformal.data.errors import some
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.evaluate.holdout import EVERYBODY
from crt_conformal.present.conformal import guidance
from crt_conformal.present.section import Section
from crt_conformal.present.verdict import average_words, averages
from crt_conformal.present.verdict.average_terms import verdict_terms

TITLE = "The average effect in each subgroup"
SUGGESTED = "Suggested by the results"


def suggested(analysis: Analysis) -> list[NamedSubgroup]:
    """The subgroups of the effect modifiers that were found, named as the form names their columns."""

    def make() -> list[NamedSubgroup]:
        kinds = []
        for kind in effects.modifier_subgroups(analysis):
            column = Subgroup.parse(kind.rule).columns[0]
            if not variable_label(analysis.trial.frame, column):
                label = answers.an_input(analysis, column).label
                kind = replace(kind, name=label + kind.name.removeprefix(column))
            kinds.append(kind)
        return kinds

    return analysis.remember("suggested subgroups", (analysis.trial_key, analysis.display.input_words), make)


def forest(analysis: Analysis) -> Section | None:
    """A table and a chart with a row for everybody and for each subgroup. None if there is no subgroup."""
    return analysis.remember("subgroups' forest", averages.key_of(analysis), lambda: _forest(analysis))


def _forest(analysis: Analysis) -> Section | None:
    own, kinds = analysis.usable_subgroups, suggested(analysis)
    known = {(each.rule, each.level) for each in own}
    groups = [None, *own, *(each for each in kinds if (each.rule, each.level) not in known)]
    unusable = [each.name for each in analysis.settings.subgroups if each not in own]
    if len(groups) == 1 and not unusable:
        return None

    terms, verdicts = verdict_terms(analysis), [verdict(analysis, None, each) for each in groups]
    found = [each.average for each in verdicts]
    names = [each.name if each else EVERYBODY for each in groups]
    from_results = {(each.rule, each.level) for each in kinds}
    table = pd.DataFrame(
        {
            "Among" + average_words.unit_note(terms): names,
            _counted(analysis): [
                f"{sum(effects.averages(analysis, each).attrs['patients']):,}" for each in groups
            ],
            averages.EFFECT: [average_words.cell(terms, each) for each in found],
            "": [SUGGESTED if each and (each.rule, each.level) in from_results else "" for each in groups],
        }
    )
    notes = [guidance.SUBGROUPS_DIFFER_BY_CHANCE]
    if kinds:
        notes.append(guidance.SUGGESTED_IS_A_LEAD)
    if unusable:
        notes.append(f"Not shown, because they do not fit this file and its columns: {some(unusable)}.")
    return Section(
        TITLE,
        (" ".join(notes),),
        table,
        averages.average_chart(terms, names, found, [each.shown for each in verdicts]),
    )


def _counted(analysis: Analysis) -> str:
    if analysis.rollout:
        return "Observations"
    return "Patients" if analysis.trial.has_patient_rows else "Clusters"
