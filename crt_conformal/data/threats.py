"""The threats to the guarantee that the app finds, for a trial that is made in Python."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from crt_conformal.data.errors import quote
from crt_conformal.data.guess.cautions import trial_cautions
from crt_conformal.data.guess.design import EvidentDesign
from crt_conformal.data.guess.design_notes import design_cautions
from crt_conformal.data.notes import Severity, at_least

if TYPE_CHECKING:
    from crt_conformal.data.trial import Trial


@dataclass(frozen=True)
class TrialRoles:
    """The roles given to `Trial.from_frame`, as the checks of a design read them."""

    cluster: str | None
    arm: str | None
    outcome: str | None
    covariates: tuple[str, ...]
    design: str
    pair: str | None
    cluster_within: str | None
    rows_are_clusters: bool
    per: str | None
    stratum: str | None
    time: str | None = None
    baseline: str | None = None


def find_threats(trial: "Trial", frame: pd.DataFrame, roles: TrialRoles) -> list[str]:
    """The threats in a trial's design and covariates. `frame` is the table that it was made from."""
    notes = [*design_cautions(frame, roles), *trial_cautions(trial, trial.covariates).values()]
    return at_least(Severity.THREAT, notes)


def changing_arms_advice(frame: pd.DataFrame, roles: TrialRoles) -> str | None:
    """Where to go with a table whose clusters change arm over time. None if they do not seem to."""
    design = EvidentDesign(frame, roles)
    if (period := design.period()) is None or not design.mixes_arms:
        return None
    return (
        f"The clusters change arm over {quote(period)}, as in a stepped wedge or a crossover, and a Trial "
        f"has one arm for each cluster. Use crt_conformal.analyze(data, ..., time={period!r}), which "
        "takes the periods into account."
    )
