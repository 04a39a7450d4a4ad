"""The keywords that take one of a few words. Nothing heavy is imported, since `--help` reads this."""

from typing import Literal, get_args

from crt_conformal.data.outcome_kinds import OUTCOME_TYPES

Better = Literal["lower", "higher"]
StudyDesign = Literal["randomized", "observational"]
Weighting = Literal["patients", "clusters", "mixed"]
Lost = Literal["leave-out", "fill"]
Level = Literal["individual", "cluster"]
Training = Literal["borrow", "pooled", "per-arm"]
ClusterModel = Literal["patients", "means"]
ScoreName = Literal["absolute", "scaled"]
Summary = Literal["mean", "total"]
Approach = Literal["observed", "direct", "nested"]
Assignment = Literal["unknown", "randomized", "fixed"]
CheckName = Literal["hold-out", "calibration", "width", "covariates", "sensitivity"]

CHOICES: dict[str, tuple[str, ...]] = {
    "better": get_args(Better),
    "outcome_type": OUTCOME_TYPES,
    "design": get_args(StudyDesign),
    "average": get_args(Weighting),
    "lost": get_args(Lost),
    "level": get_args(Level),
    "training": get_args(Training),
    "cluster_model": get_args(ClusterModel),
    "score": get_args(ScoreName),
    "summary": get_args(Summary),
    "approach": get_args(Approach),
    "assignment": get_args(Assignment),
    "only": get_args(CheckName),
}
