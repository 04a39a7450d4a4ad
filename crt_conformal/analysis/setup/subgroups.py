"""An analysis's named subgroups: adding and removing them, and what each can support."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import LARGEST_ALPHA, Analysis
from crt_conformal.analysis.results.checks import HOLD_OUT
from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.conformal.planning import workable_alpha
from crt_conformal.conformal.request import members
from crt_conformal.data.cells import to_numbers
from crt_conformal.data.columns import find_column
from crt_conformal.data.errors import InputError, counted, hint, quote, some
from crt_conformal.data.notes import warning
from crt_conformal.data.rule_notes import order_notes
from crt_conformal.data.sample import ARMS, CLUSTER
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import Trial
from crt_conformal.evaluate.holdout import EVERYBODY


def check(analysis: Analysis, new: NamedSubgroup) -> None:
    """Raise `InputError` if a new subgroup's name is taken, or its rule does not fit the trial."""
    if new.name in (EVERYBODY, *(each.name for each in analysis.settings.subgroups)):
        raise InputError(f"There is already a subgroup {quote(new.name)}. Give this one another name.")
    members(analysis.trial, Subgroup.parse(new.rule), new.level)


def add(analysis: Analysis, new: NamedSubgroup, choose: bool = True) -> None:
    """Add a subgroup, in place of any other of its name. With `choose` it is also switched on."""
    others = tuple(each for each in analysis.settings.subgroups if each.name != new.name)
    analysis.settings = replace(analysis.settings, subgroups=(*others, new))
    if choose:
        analysis.change("display", subgroup=new.name)


def remove(analysis: Analysis, name: str) -> None:
    """Remove a subgroup, and its rows of the hold-out check."""
    kept = tuple(each for each in analysis.settings.subgroups if each.name != name)
    analysis.settings = replace(analysis.settings, subgroups=kept)
    if analysis.settings.display.subgroup == name:
        analysis.change("display", subgroup=None)
    if (held_out := analysis.checks.get(HOLD_OUT)) is not None:
        analysis.checks[HOLD_OUT] = held_out[held_out["subgroup"] != name]


def cautions(analysis: Analysis, subgroup: NamedSubgroup) -> list[str]:
    """Warnings about the columns that a subgroup's rule uses."""
    trial, columns = analysis.trial, Subgroup.parse(subgroup.rule).columns
    notes = list(analysis.cautions_about(columns).values())
    averaged = [quote(name) for name in columns if subgroup.level == CLUSTER and _is_averaged(trial, name)]
    if averaged:
        notes.append(
            warning(
                "cluster means",
                f"{some(averaged)} {'varies' if len(averaged) == 1 else 'vary'} within clusters, so the rule "
                "uses each cluster's mean, and takes a cluster with all of its rows or not at all. To keep "
                f"only some rows, use the Data screen{hint('--rows')}.",
            )
        )
    return [*notes, *order_notes(trial.frame, Subgroup.parse(subgroup.rule).rule)]


def _is_averaged(trial: Trial, name: str) -> bool:
    numbers = to_numbers(trial.frame[find_column(trial.frame.columns, name)])[0]
    return bool((pd.Series(numbers[trial.sample.row]).groupby(trial.sample.cluster).nunique() > 1).any())


def support(analysis: Analysis, subgroups: Iterable[NamedSubgroup]) -> pd.DataFrame:
    """Counts by arm, and the smallest alpha at which each subgroup's intervals are bounded."""
    return pd.DataFrame(
        {"Subgroup": each.name, "Rule": each.rule} | _support(analysis, each) for each in subgroups
    ).fillna("")


def _support(analysis: Analysis, subgroup: NamedSubgroup) -> dict[str, str]:
    sample, level = analysis.trial.sample, subgroup.level
    try:
        inside = members(analysis.trial, Subgroup.parse(subgroup.rule), level)
        counts = analysis.model(level, subgroup, lazy=True).calibration_counts(level, subgroup.rule)
    except InputError as error:  # the file or its columns changed after the subgroup was made
        return {"Problem": str(error)}
    cells = {}
    for arm, name in zip(ARMS, analysis.terms(level).arms, strict=True):
        own = inside & (sample.unit_arm(level) == arm)
        clusters = counted(len(np.unique(sample.unit_cluster(level)[own])), "cluster")
        cells[f"In {name}"] = (
            clusters if level == CLUSTER else f"{counted(int(own.sum()), 'patient')} in {clusters}"
        )
    alpha = workable_alpha(min(counts))
    return cells | {
        "Best level": f"Alpha {alpha:g} or more" if alpha <= LARGEST_ALPHA else "Too small: always unbounded"
    }
