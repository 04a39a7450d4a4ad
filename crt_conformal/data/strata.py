"""The strata within which clusters were randomized."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crt_conformal.data.arms import require_constant_in_clusters
from crt_conformal.data.cells import as_text, is_missing, map_distinct
from crt_conformal.data.columns import name_rows
from crt_conformal.data.errors import InputError, quote
from crt_conformal.data.identifiers import number_clusters, tidy_ids
from crt_conformal.data.sample import NO_STRATUM, Sample


def check_stratum_role(stratum: str | None, others: tuple[str | None, ...], randomized: bool) -> None:
    if stratum is not None and stratum in others:
        raise InputError(f"{quote(stratum)} has two roles. The stratum needs a column of its own.")
    if stratum is not None and not randomized:
        raise InputError(
            "Strata are for trials that randomized within each stratum. Choose the randomized design, or "
            "make the column a covariate."
        )


def with_strata(sample: Sample, rows: pd.DataFrame, column: str) -> Sample:
    """The sample with each cluster's stratum and odds of treatment.

    It is enough that one row of a cluster names its stratum.
    """
    named = pd.Series(tidy_ids(rows[column]).astype(object)).mask(is_missing(rows[column])).iloc[sample.row]
    require_constant_in_clusters(
        named.to_numpy(),
        sample.cluster_ids[sample.cluster],
        f"The stratum ({quote(column)})",
        "A whole cluster was randomized in one stratum: correct those rows, or choose another column.",
    )
    filled = named.groupby(sample.cluster).transform("first")
    if filled.isna().any():
        where = name_rows(rows, filled.sort_index().isna().to_numpy())
        raise InputError(
            f"The stratum ({quote(column)}) is empty for whole clusters, in {where}. Fill it in, or choose "
            "no stratum."
        )
    sample = replace(sample, stratum=number_clusters(filled.to_numpy())[0])
    return replace(sample, odds=_allocation_odds(sample))


def _allocation_odds(sample: Sample) -> np.ndarray:
    """Each row's odds of treatment: its stratum's own, or the whole trial's if only rounding parts them."""
    assert sample.stratum is not None
    stratum, arm = sample.stratum[sample.starts], sample.cluster_arm
    clusters, treated = np.bincount(stratum), np.bincount(stratum, arm)
    share = np.where(np.abs(treated - clusters * arm.mean()) < 1 - 1e-9, arm.mean(), treated / clusters)
    with np.errstate(divide="ignore"):
        return (share / (1 - share))[sample.stratum]


def with_known_strata(
    new: Sample, cells: pd.Series | None, trial: Sample, trial_cells: pd.Series
) -> tuple[Sample, list[str]]:
    """New rows in the trial's strata, with the names that it does not have. Those count as not given."""
    assert trial.stratum is not None
    if cells is None:
        return new.without_stratum(), []
    named = ~is_missing(trial_cells)[trial.row]
    row_of = dict(zip(_names(trial_cells)[trial.row][named], np.flatnonzero(named), strict=True))
    names = pd.Series(_names(cells)[new.row])
    require_constant_in_clusters(
        names.to_numpy(),
        new.cluster_ids[new.cluster],
        f"The new data's stratum ({quote(cells.name)})",
        "A whole cluster lies in one stratum: correct those rows, or leave the column out.",
    )
    like = names.groupby(new.cluster).transform("first").map(row_of).fillna(-1).to_numpy(int)
    stratum, odds = np.append(trial.stratum, NO_STRATUM)[like], np.append(trial.odds, np.nan)[like]
    return replace(new, stratum=stratum, odds=odds), sorted(set(names.dropna()) - set(row_of))


def _names(cells: pd.Series) -> np.ndarray:
    return np.where(is_missing(cells), None, map_distinct(cells, as_text, None, object))  # type: ignore[call-overload]
