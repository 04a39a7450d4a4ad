"""The paper's tables and figures, with the paper's settings, beside the published values."""

from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks import published
from benchmarks.common import real_trial, run, simulated, with_error
from crt_conformal import ConformalEffects, Subgroup
from crt_conformal.evaluate import Study, hold_out
from crt_conformal.evaluate.holdout import EVERYBODY

BOTH_SCOPES = ("marginal", "local")
PAIN_GROUPS = {"Severe": "PEGS_baseline >= 7", "Moderate": "4 <= PEGS_baseline < 7"}


def ppact(repeats: int, _: Path | None = None) -> pd.DataFrame:
    """As in the authors' script, a subgroup is a trial of its own, from which 14 clusters are held out."""
    model = ConformalEffects(learner="paper", training="pooled", cluster_model="means", calibration=0.5)
    whole = real_trial("ppact_515.csv", outcome_range=None)
    parts = {EVERYBODY: (whole, 20)} | {
        name: (whole.only(Subgroup.parse(rule).units(whole), "individual"), 14)
        for name, rule in PAIN_GROUPS.items()
    }
    ours = pd.concat(
        hold_out(model.fit(trial, lazy=True), repeats=repeats, clusters=held).assign(subgroup=name)
        for name, (trial, held) in parts.items()
    )
    table = published.PPACT.merge(ours).rename(columns={"benefit_share": "fraction"})
    table["length_error"] = table["length_sd"] / repeats**0.5
    table["difference %"] = (100 * (table["length"] / table["published length"] - 1)).round(1)
    shown = ["published length", "length", "length_error", "difference %", "published fraction", "fraction"]
    return table[["level", "subgroup", "alpha", *shown]]


def thirty(replicates: int, journal: Path | None = None) -> pd.DataFrame:
    settings = partial(Study, approaches=("observed", "direct"), scopes=BOTH_SCOPES, alphas=(0.2, 0.1))
    ours = pd.concat(
        simulated(settings(learner=learner, as_published=True), replicates, journal).assign(learner=learner)
        for learner in ("paper", "linear")
    )
    table = _readable(published.THIRTY_CLUSTERS.merge(ours))
    shown = ["published coverage", "coverage", "published length", "length"]
    return table[["learner", "level", "scope", "approach", "alpha", *shown]]


def large(m: int, replicates: int, journal: Path | None = None) -> pd.DataFrame:
    approaches = ("observed", "direct", "nested")
    study = Study(
        m=m, approaches=approaches, scopes=BOTH_SCOPES, gamma=0.5, learner="paper", as_published=True
    )
    table = _readable(simulated(study, replicates, journal))
    table = table[["level", "scope", "approach", "floor", "coverage", "length", "oracle_length", "unbounded"]]
    return table.merge(published.HUNDRED_CLUSTERS, how="left") if m == 100 else table


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    """Coverage pools the test clusters' patients, as the paper's does."""
    return table.assign(coverage=with_error(table, "pooled_coverage"), length=with_error(table, "length", 2))


if __name__ == "__main__":
    run(
        __doc__,
        {
            "ppact": (ppact, 100),
            "m30": (thirty, 500),
            "m100": (partial(large, 100), 200),
            "m500": (partial(large, 500), 40),
        },
    )
