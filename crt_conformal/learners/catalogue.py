"""The learners by name."""

from typing import Any

from crt_conformal.data.errors import InputError, require_choice
from crt_conformal.learners.base import Learner
from crt_conformal.learners.boosting import FALLBACK_NOTE, boosting, load_lightgbm
from crt_conformal.learners.outcome_model import AdditiveRecipe, Recipe
from crt_conformal.learners.paper import paper
from crt_conformal.learners.simple import forest, from_regressor, least_squares
from crt_conformal.learners.stack import stack

LEARNERS: dict[str, Learner] = {
    "auto": stack,
    "linear": least_squares,
    "forest": forest,
    "boosting": boosting,
    "paper": paper,
}


ADDITIVE = "additive"


def recipe_for(learner: Any, seed: int, scaled: bool) -> Recipe:
    """The recipe for a learner that is given by name, or as a scikit-learn regressor."""
    if isinstance(learner, str):
        require_choice("learner", learner, [*LEARNERS, ADDITIVE])
        if learner == ADDITIVE:
            return AdditiveRecipe(least_squares, seed)
    return Recipe(resolve_learner(learner), seed, scaled=scaled)


def resolve_learner(learner: Any) -> Learner:
    """The learner of that name, or one that wraps a scikit-learn regressor."""
    if isinstance(learner, str):
        require_choice("learner", learner, LEARNERS)
        return LEARNERS[learner]
    if isinstance(learner, type) or not (hasattr(learner, "fit") and hasattr(learner, "predict")):
        raise InputError(
            f"The learner must be one of {', '.join(LEARNERS)}, or a scikit-learn regressor such as Ridge()."
        )
    return from_regressor(learner)


def learner_notes(learner: Any) -> list[str]:
    """A note if the learner wants LightGBM, and that cannot be loaded."""
    return [FALLBACK_NOTE] if learner in ("auto", "boosting") and load_lightgbm() is None else []
