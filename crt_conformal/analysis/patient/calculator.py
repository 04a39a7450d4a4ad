"""Whether an analysis can be handed out as a calculator, and what that may ask and offer."""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from crt_conformal.analysis.analysis import LARGEST_ALPHA, Analysis
from crt_conformal.analysis.patient import answers
from crt_conformal.analysis.patient.consultation import Consultation
from crt_conformal.analysis.patient.inputs import FEWEST_NAMED, OTHER, Input
from crt_conformal.analysis.results import periods
from crt_conformal.data.cells import value_codes
from crt_conformal.data.covariates import UNSEEN
from crt_conformal.data.errors import InputError, hint, quote
from crt_conformal.data.guess.profile import Column, combined
from crt_conformal.data.guess.signs import Signs
from crt_conformal.data.trial import OBSERVATIONAL, Trial
from crt_conformal.outlook.forecasts.good_result import GoodResult

MOST_INPUTS, MOST_CHOICES = 20, 300
_NEARLY_ALL = 0.9  # a few misfiled rows must not disguise a cluster
_FEW_LEVELS = 4  # so few can coincide with the pairs, or with a part of the cluster, as strata do
_REMOVE = f"Take it off the inputs on the Calculator screen{hint('--inputs')}."


def inputs(analysis: Analysis) -> list[Input]:
    """The form's inputs, or `InputError` if the analysis cannot be made into a calculator."""
    if reason := periods.no_forecast(analysis):
        raise InputError(f"{reason} Share the report instead.")
    _check_design(analysis.trial)
    consultation = Consultation.of(analysis)
    for part in consultation.every_part:
        _check_design(part.trial)
    # Each comparison has its own patients, among whom a choice may single out a cluster.
    offered = [_offered(part) for part in reversed(consultation.every_part)]
    by_column = {each.column: each for own in offered for each in own}
    asked = [by_column[each.column] for each in consultation.inputs]
    if len(asked) > MOST_INPUTS or sum(len(each.choices) for each in asked) > MOST_CHOICES:
        raise InputError(
            f"A calculator is a short form, of at most {MOST_INPUTS} inputs with {MOST_CHOICES} choices "
            f"among them. Choose fewer on the Calculator screen{hint('--inputs')}."
        )
    return asked


def _offered(analysis: Analysis) -> list[Input]:
    trial, asked = analysis.trial, answers.inputs(analysis)
    key = analysis.trial_key, tuple(asked), analysis.display.good

    def checked() -> list[Input]:
        scores = analysis.baseline_outcome, _reference_of_good(trial, analysis.display.good)
        for each in asked:
            _check_is_no_id(trial, each, each.column in scores)
        return [_pooled(trial, each, each.column in scores) for each in asked]

    return analysis.remember("calculator inputs", key, checked)


def alphas(analysis: Analysis) -> list[float]:
    """The steps of the app's slider, and the analysis's own alpha if it lies off them."""
    return sorted({analysis.alpha, *(step / 100 for step in range(1, round(100 * LARGEST_ALPHA) + 1))})


def _check_design(trial: Trial) -> None:
    if trial.design == OBSERVATIONAL:
        raise InputError(
            "A calculator needs a randomized trial: in an observational study its chances and averages would "
            "mix the treatment's effect with the reasons for giving it. Share the report instead."
        )
    if not trial.has_patient_rows:
        raise InputError(
            "A calculator answers for a patient, but this file has one row for each cluster. Use a file with "
            "a row for each patient, or share the report instead."
        )
    if min(trial.clusters_by_arm) < 2 or np.bincount(trial.sample.arm.astype(int)).min() < FEWEST_NAMED:
        raise InputError(
            f"One arm has a single cluster, or fewer than {FEWEST_NAMED} patients, so a calculator would "
            "give away their results. Check the cluster column and the rows kept, or share the report "
            "instead."
        )


def _reference_of_good(trial: Trial, good: str | None) -> str | None:
    column = GoodResult.parse(good).checked(trial).column if good else None
    if column and trial.coding_of(column).categories is not None:
        raise InputError(
            f"A good result is measured against {quote(column)}, which is read as a category. Read it as a "
            f"number on the Data screen{hint('--categories')}, or change the good result."
        )
    return column


def _check_is_no_id(trial: Trial, asked: Input, is_score: bool) -> None:
    name, frame = quote(asked.column), trial.frame
    column, values = Column.of(frame, asked.column), trial.coding_of(asked.column).read(frame, asked.column)
    roles = {trial.patient: "patient", trial.cluster: "cluster", trial.pair: "pair"}
    for other, role in roles.items():
        if other == asked.column or (other and _is_relabelling(column, value_codes(frame[other]), asked)):
            raise InputError(
                f"The input {name} identifies the {role}, and a calculator must hold no ID. {_REMOVE}"
            )
    signs = Signs(frame, trial.cluster, trial.arm, trial.outcome)
    if list(asked.choices.values()) == [OTHER]:
        raise InputError(
            f"No value of the input {name} is shared by {FEWEST_NAMED} patients, so it amounts to an ID and "
            f"none can be named. {_REMOVE}"
        )
    if asked.choices and _singles_out_a_cluster(asked, values, signs):
        raise InputError(
            f"A choice of the input {name} stands for a single cluster in one arm, whose results a "
            f"calculator would give away. {_REMOVE}"
        )
    is_part = asked.column in trial.cluster_parts and column.levels > _FEW_LEVELS
    if is_part or (not asked.choices and not is_score and signs.is_id(column, values, False)):
        raise InputError(f"The input {name} looks like an ID, and a calculator must hold none. {_REMOVE}")


def _is_relabelling(column: Column, ids: np.ndarray, asked: Input) -> bool:
    """Whether a column is the IDs by another name. A clinic's size may differ for all, and be no ID."""
    both = combined(column.codes, ids)
    known = both >= 0
    counts = {len(np.unique(each[known])) for each in (column.codes, ids, both)}
    return len(counts) == 1 and min(counts) > _FEW_LEVELS and (bool(asked.choices) or column.is_named_id)


def _singles_out_a_cluster(asked: Input, values: np.ndarray, signs: Signs) -> bool:
    """Whether a choice stands for one cluster. Each arm has its own model, so one in an arm is enough."""
    sizes = np.bincount(signs.clusters)
    others = ~np.isin(values, list(asked.choices)) & ~np.isnan(values)
    for (code, words), arm in product(asked.choices.items(), np.unique(signs.arms)):
        members = (others if (code, words) == (UNSEEN, OTHER) else values == code) & (signs.arms == arm)
        counts = np.bincount(signs.clusters[members], minlength=len(sizes))
        if members.sum() >= FEWEST_NAMED and (counts >= _NEARLY_ALL * np.maximum(sizes, members.sum())).any():
            return True
    return False


def _pooled(trial: Trial, asked: Input, is_score: bool) -> Input:
    """An input that names no rare value. The form pools rare categories, but not rare named numbers."""
    coding = trial.coding_of(asked.column)
    if coding.categories is not None or list(asked.choices) == [0, 1]:
        return asked
    values = coding.read(trial.frame, asked.column)
    rare = [code for code in asked.choices if (values == code).sum() < FEWEST_NAMED]
    if rare and is_score:  # its numbers mean something, so it can be asked without its names
        ends = math.floor(min(asked.choices)), math.ceil(max(asked.choices))
        whole = all(code % 1 == 0 for code in asked.choices)
        return replace(asked, choices={}, seen=ends, possible=ends, whole=whole)
    if len(rare) > 1:
        raise InputError(
            f"The input {quote(asked.column)} has named values with fewer than {FEWEST_NAMED} patients, "
            "which a calculator must not name. To pool them, say on the Data screen that its numbers are "
            f"categories{hint('--categories')}."
        )
    common = {code: words for code, words in asked.choices.items() if code not in rare}
    return replace(asked, choices=common | dict.fromkeys(rare, OTHER))
