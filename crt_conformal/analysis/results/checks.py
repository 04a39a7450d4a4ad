"""Running the checks of an analysis."""

import numpy as np
import pandas as pd

from crt_conformal import evaluate
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.conformal.engine import Progress
from crt_conformal.conformal.model import ConformalEffects
from crt_conformal.data.sample import ARMS, CLUSTER, LEVELS
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.evaluate import tolerance
from crt_conformal.evaluate.diagnostics import has_random_split
from crt_conformal.evaluate.holdout import ALPHAS, EVERYBODY

HOLD_OUT, WIDTH, COVARIATES, SENSITIVITY = CHECKS = ("hold-out", "width", "covariates", "sensitivity")
CALIBRATION = "calibration"  # quick, and never stored: it follows the form's inputs as well as the fit
ALL_CHECKS = (HOLD_OUT, CALIBRATION, WIDTH, COVARIATES, SENSITIVITY)
USUAL_REPEATS, SEEDS_WITHOUT_A_SPLIT = 20, 3
_ARMS = ("control", "treated")
_ABSENT_FROM_VERSION_1 = ["typical_benefit_share", "unbounded_control", "unbounded_treated"]
_NUMBERS = {
    HOLD_OUT: "alpha floor coverage_control coverage_treated length benefit_share unbounded repeats",
    WIDTH: "alpha length",
    COVARIATES: "alpha with_covariates without shorter_by",
    SENSITIVITY: "alpha guarantee excludes_zero seeds",
}


def run_check(
    analysis: Analysis, name: str, repeats: int = USUAL_REPEATS, progress: Progress | None = None
) -> None:
    """Run one check, and keep its result in `analysis.checks` for as long as the fit stays the same."""
    if name == CALIBRATION:
        return
    alpha = analysis.alpha

    def run(model: ConformalEffects) -> pd.DataFrame:
        if name == HOLD_OUT:
            return evaluate.hold_out(
                model,
                alphas=sorted({alpha, *ALPHAS}),
                subgroups={
                    each.name: (Subgroup.parse(each.rule), each.level) for each in analysis.usable_subgroups
                },
                repeats=repeats,
                train_on_subgroup=analysis.settings.model.train_on_subgroup,
                progress=progress,
            )
        if name == SENSITIVITY:
            seeds = repeats if splits_at_random(analysis) else min(repeats, SEEDS_WITHOUT_A_SPLIT)
            return evaluate.split_sensitivity(model, alpha, seeds, progress)
        if name == WIDTH:
            return evaluate.width_by_alpha(model)
        return evaluate.covariate_gain(model, alpha, progress)

    models = {level: analysis.model(level) for level in analysis.levels}
    tables = {model: run(model) for model in dict.fromkeys(models.values())}
    own_levels = [tables[model][tables[model]["level"] == level] for level, model in models.items()]
    analysis.checks[name] = pd.concat(own_levels, ignore_index=True)


def splits_at_random(analysis: Analysis) -> bool:
    """Whether any level's intervals rest on a random split of the clusters."""
    return any(has_random_split(analysis.model(level, lazy=True), level) for level in analysis.levels)


def judged_hold_out(analysis: Analysis) -> pd.DataFrame:
    """The hold-out's rows, with each arm's `covered_` among bounded intervals and the `lowest_` by chance.

    Both are NaN where there is nothing to judge.
    """
    subgroups = {EVERYBODY: None} | {each.name: each for each in analysis.usable_subgroups}
    found = analysis.checks[HOLD_OUT]
    found = found[found["subgroup"].isin(subgroups)].reset_index(drop=True)
    if "unbounded_control" not in found:  # version 1 did not keep which arm's intervals were unbounded
        unbounded = (found["unbounded"] > 0).astype(float)
        found = found.assign(unbounded_control=unbounded, unbounded_treated=unbounded)
    if "typical_benefit_share" not in found:
        found["typical_benefit_share"] = found["benefit_share"].where(found["level"] == CLUSTER)
    coverage, unbounded = (
        found[[f"{measure}_{arm}" for arm in _ARMS]].to_numpy(float) for measure in ("coverage", "unbounded")
    )
    worth = np.empty(coverage.shape)
    for _, rows in found.groupby(["level", "subgroup"]):
        level, subgroup = rows["level"].iloc[0], subgroups[rows["subgroup"].iloc[0]]
        model = analysis.model(level, subgroup, lazy=True)
        rule = subgroup.rule if subgroup else None
        worth[rows.index] = tolerance.independent_tries(
            analysis.trial, model, level, rule, rows["repeats"].max()
        )
    bounded = np.where((unbounded < 1 - 1e-9) & ~np.isnan(coverage), 1 - unbounded, np.nan)
    cells = int(np.isfinite(bounded).sum())
    lowest = tolerance.lowest_coverage(found[["floor"]].to_numpy(float), worth, cells)
    for name, share in (("covered", coverage), ("lowest", lowest)):
        for arm in ARMS:
            found[f"{name}_{_ARMS[arm]}"] = np.clip((share - unbounded) / bounded, 0, 1)[:, arm]
    return found.assign(
        **{f"failed_{arm}": found[f"covered_{arm}"] < found[f"lowest_{arm}"] for arm in _ARMS}
    )


def is_sound(name: str, table: pd.DataFrame) -> bool:
    """Whether a table from a saved file has the shape of this check's."""
    numbers = _NUMBERS[name].split()
    words = ["level", "subgroup"] if name == HOLD_OUT else ["level"]
    if table.columns.isin(_ABSENT_FROM_VERSION_1).any():
        numbers += _ABSENT_FROM_VERSION_1
    return (
        len(table) > 0
        and {*numbers, *words} <= set(table.columns)
        and all(table[column].dtype.kind in "if" for column in numbers)
        and bool(table["level"].isin(LEVELS).all())
        and all(table[each].between(0, 1).all() for each in table.filter(["alpha", "floor", "guarantee"]))
        and all(table[each].between(1, 1e9).all() for each in table.filter(["repeats", "seeds"]))
    )
