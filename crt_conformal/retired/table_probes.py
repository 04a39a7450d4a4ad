"""Questions about a table that the first guess no longer asks."""

import pandas as pd

from crt_conformal.data.cells import fold
from crt_conformal.data.guess.periods import find_stages
from crt_conformal.data.guess.profile import Column
from crt_conformal.data.prepare.rows import rule_columns


def staged_rollout(frame: pd.DataFrame, columns: list[Column], cluster: Column) -> tuple[Column, str] | None:
    """The column of `find_stages`, and the name of its period."""
    stages = find_stages(frame, columns, columns, cluster)
    if stages is None:
        return None
    return next(each for each in columns if each.name == stages.column), stages.period


def has_columns(frame: pd.DataFrame, text: str) -> bool:
    return set(map(fold, rule_columns(text))) <= set(map(fold, frame.columns))
