"""Running the checks of an analysis."""

import pandas as pd

from crt_conformal import evaluate
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.conformal.engine import Progress
from crt_conformal.conformal.model import ConformalEffects
from crt_conformal.data.sample import LEVELS
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.evaluate.holdout import ALPHAS

HOLD_OUT, WIDTH, COVARIATES, SENSITIVITY = CHECKS = ("hold-out", "width", "covariates", "sensitivity")
_NUMBERS = {
    HOLD_OUT: "alpha floor coverage_control coverage_treated length benefit_share unbounded repeats",
    WIDTH: "alpha length",
    COVARIATES: "alpha with_covariates without shorter_by",
    SENSITIVITY: "alpha guarantee excludes_zero seeds",
}


def run_check(analysis: Analysis, name: str, repeats: int = 20, progress: Progress | None = None) -> None:
    """The result is kept with the analysis for as long as its fit stays the same."""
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
            return evaluate.split_sensitivity(model, alpha, repeats, progress)
        return (
            evaluate.width_by_alpha(model)
            if name == WIDTH
            else evaluate.covariate_gain(model, alpha, progress)
        )

    models = {level: analysis.model(level) for level in analysis.levels}
    tables = {model: run(model) for model in dict.fromkeys(models.values())}
    own_levels = [tables[model][tables[model]["level"] == level] for level, model in models.items()]
    analysis.checks[name] = pd.concat(own_levels, ignore_index=True)


def is_sound(name: str, table: pd.DataFrame) -> bool:
    """Whether a table from a saved file has the shape of this check's."""
    numbers, words = _NUMBERS[name].split(), ["level", *["subgroup"] * (name == HOLD_OUT)]
    return (
        len(table) > 0
        and {*numbers, *words} <= set(table.columns)
        and all(table[column].dtype.kind in "if" for column in numbers)
        and bool(table["level"].isin(LEVELS).all())
        and bool(table.filter(["alpha", "floor", "guarantee", "repeats", "seeds"]).notna().all(axis=None))
    )
