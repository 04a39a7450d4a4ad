"""What the choice of rows could do to the result."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import pandas as pd

from crt_conformal.analysis.setup.preparing import prepare
from crt_conformal.analysis.setup.trial_file import TrialFile
from crt_conformal.data.cells import fold
from crt_conformal.data.columns import find_column
from crt_conformal.data.dropout import Loss
from crt_conformal.data.errors import InputError, hint, some
from crt_conformal.data.files.no_answer import NO_ANSWER
from crt_conformal.data.guess.rounds import find_rounds
from crt_conformal.data.identifiers import tidy_ids
from crt_conformal.data.lineage import relatives, sources
from crt_conformal.data.notes import Severity, about_arms, threat, warning
from crt_conformal.data.prepare.define import counted_as_answers
from crt_conformal.data.prepare.rows import row_conditions
from crt_conformal.data.units import Clustering

_FAR_BEYOND_CHANCE = 3.0  # standard errors


def step_cautions(analysis: TrialFile) -> list[str]:
    """Notes on the rule for rows, on pooled survey rounds, and on what a defined outcome hides."""
    mapping, rule = analysis.settings.mapping, analysis.settings.steps.rows
    outcome = find_column(analysis.prepared.columns, mapping.outcome)
    telling = {outcome, *relatives(analysis.prepared, outcome)}
    notes = _about_outcome(rule, telling) if rule else []
    if rule and not notes:
        with suppress(InputError):  # without the rule, the join may be impossible
            notes += _about_arms(analysis, rule)
    notes += _about_no_answers(analysis.prepared, outcome)
    if mapping.time is None:
        notes += _about_rounds(analysis)
    return notes


def _about_rounds(analysis: TrialFile) -> list[str]:
    trial, rule = analysis.trial, analysis.settings.steps.rows
    others = trial.frame.drop(columns=[trial.cluster, trial.arm, trial.outcome])
    rounds = find_rounds(others, trial.frame[trial.cluster])
    if rounds is None or (rounds.column in trial.covariates and not rounds.is_evident):
        return []
    is_chosen = rule and any(fold(each.column) == fold(rounds.column) for each in row_conditions(rule))
    return [] if is_chosen else [rounds.note]


def _about_no_answers(frame: pd.DataFrame, outcome: str) -> list[str]:
    """A threat if a defined outcome counts a code for no answer, which its own values no longer show."""
    found = [
        code for source in sources(frame, outcome) for code in counted_as_answers(frame, outcome, source)
    ]
    text = (
        f"The outcome counts {some(found)} as a real result. If that means no answer, every interval is "
        f"wrong until it is declared a missing code{hint('--missing')}."
    )
    return [threat(NO_ANSWER, text, *dict.fromkeys(each.column for each in found))] if found else []


def _about_outcome(rule: str, telling: set[str]) -> list[str]:
    """A note if the rule tests a `telling` column: the outcome, or one that reveals it."""
    tests = {each.operator for each in row_conditions(rule) if fold(each.column) in map(fold, telling)}
    if tests == {"missing"}:
        text = (
            "The rule for rows takes out rows without an outcome before they are counted as dropout. "
            "Leave that part out, to see the share lost in each arm."
        )
        return [warning("rows", text)]
    text = (
        "The rule for rows chooses rows by their outcome, so the guarantee does not hold. Choose rows "
        "only by what the treatment cannot change."
    )
    return [threat("rows", text)] if tests else []


def _about_arms(analysis: TrialFile, rule: str) -> list[str]:
    trial, m = analysis.trial, analysis.settings.mapping
    whole: pd.DataFrame = analysis.table.frame
    if not {trial.arm, *trial.cluster_parts} <= set(whole.columns):
        whole = prepare(whole, replace(analysis.settings.steps, rows=None), analysis.joined)
    for source in sources(whole, trial.arm):  # to leave out a whole randomized group is no selection
        whole = whole[whole[source].isin(analysis.prepared[source].unique())]
    clustering = Clustering.choose(whole, m.cluster, m.cluster_within, m.rows_are_clusters)
    ids = tidy_ids(clustering.added_to(whole, trial.arm)[clustering.column])
    if whole[trial.arm].groupby(ids).nunique().max() > 1:
        return []  # clusters switch arms, so a period that is kept need not mirror the whole file
    loss = Loss.count(
        ~whole.index.isin(analysis.prepared.index),
        trial.arms.code(whole[trial.arm]),
        ids,
    )
    if not loss.differs_by(_FAR_BEYOND_CHANCE):
        return []
    return [about_arms("rows", Severity.THREAT, partial(_unequal_text, loss), trial.arms.names)]


def _unequal_text(loss: Loss, names: tuple[str, str]) -> str:
    return (
        f"The rule for rows leaves out far more of one arm: {loss.by_arm(names)}. If it "
        "depends on anything that the treatment can change, such as adherence, the guarantee does not hold."
    )
