"""What a file shows about its design. The checks lie in `data.guess`, because `Trial` makes them too."""

import pandas as pd

from crt_conformal.analysis.settings import Mapping
from crt_conformal.data.guess.design import EvidentDesign, design_roles, groups_may_be_clusters
from crt_conformal.data.guess.design_notes import (
    DESIGN,
    EMPTY,
    FINE_CLUSTER,
    LATE_BASELINE,
    design_cautions,
    empty_role,
    explain_refusal,
)

__all__ = [
    "DESIGN",
    "EMPTY",
    "FINE_CLUSTER",
    "LATE_BASELINE",
    "design_cautions",
    "design_roles",
    "empty_role",
    "explain_refusal",
    "groups_may_be_clusters",
    "likely_pair",
    "stages_of_wedge",
]


def likely_pair(frame: pd.DataFrame, mapping: Mapping) -> str | None:
    return EvidentDesign(frame, mapping).pair()


def stages_of_wedge(frame: pd.DataFrame, mapping: Mapping) -> str | None:
    """A column, such as a phase, from which the arm of a stepped wedge is still to be made."""
    stages = EvidentDesign(frame, mapping).stages()
    return stages.column if stages else None
