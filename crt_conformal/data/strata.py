"""The strata within which clusters were randomized."""

from dataclasses import replace

import pandas as pd

from crt_conformal.data.arms import require_constant_in_clusters
from crt_conformal.data.cells import is_missing
from crt_conformal.data.columns import name_rows
from crt_conformal.data.errors import InputError, quote
from crt_conformal.data.identifiers import number_clusters, tidy_ids
from crt_conformal.data.sample import Sample


def check_stratum_role(stratum: str | None, others: tuple[str | None, ...], randomized: bool) -> None:
    if stratum is not None and stratum in others:
        raise InputError(f"{quote(stratum)} has two roles. The stratum needs a column of its own.")
    if stratum is not None and not randomized:
        raise InputError(
            "Strata are for trials that randomized within each stratum. Choose the randomized design, or "
            "make the column a covariate."
        )


def with_strata(sample: Sample, rows: pd.DataFrame, column: str) -> Sample:
    """It is enough that one row of a cluster names its stratum."""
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
    return replace(sample, stratum=number_clusters(filled.to_numpy())[0])
