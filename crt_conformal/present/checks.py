"""What each check found, in words."""

import numpy as np
import pandas as pd

from crt_conformal import evaluate
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.checks import CHECKS as CHECKS
from crt_conformal.analysis.checks import COVARIATES, HOLD_OUT, SENSITIVITY, WIDTH
from crt_conformal.analysis.checks import run_check as run_check
from crt_conformal.analysis.settings import Display
from crt_conformal.analysis.terms import Terms
from crt_conformal.data.sample import CLUSTER, NOUNS
from crt_conformal.evaluate.holdout import held_out_counts
from crt_conformal.present.charts.spec import LineChart
from crt_conformal.present.intervals import Intervals, label
from crt_conformal.present.sections import Section
from crt_conformal.present.wording import guidance, results

TITLES = {
    HOLD_OUT: "Coverage on held-out clusters",
    WIDTH: "Width against alpha",
    COVARIATES: "What the covariates gained",
    SENSITIVITY: "Sensitivity to the random split",
}


def check_section(analysis: Analysis, name: str) -> Section:
    show = {HOLD_OUT: _hold_out, WIDTH: _width, COVARIATES: _covariates, SENSITIVITY: _sensitivity}[name]
    return show(analysis, analysis.checks[name])


def _percent(share: float) -> str:
    return "none held out" if np.isnan(share) else f"{share:.0%}"


def _length(analysis: Analysis, length: float) -> str:
    terms = Terms.of(analysis.trial, Display(), CLUSTER)
    return f"{length * terms.factor:,.{terms.digits + 1}f}" if np.isfinite(length) else "unbounded"


def _hold_out(analysis: Analysis, found: pd.DataFrame) -> Section:
    trial, terms = analysis.trial, analysis.terms(CLUSTER)
    side = "Below zero" if terms.better is None else "On the benefit side"
    table = pd.DataFrame(
        {
            "For": f"{NOUNS[row.level].capitalize()}s: {row.subgroup}",
            "Alpha": f"{row.alpha:g}",
            "Floor": _percent(row.floor),
            f"Covered, {terms.arms[0]}": _percent(row.coverage_control),
            f"Covered, {terms.arms[1]}": _percent(row.coverage_treated),
            "Mean length": _length(analysis, row.length)
            + (f" ({row.unbounded:.0%} unbounded)" if 0 < row.unbounded < 1 else ""),
            f"{side} (limit if no effect)": f"{_percent(row.benefit_share)} ({_percent(1 - row.floor)})",
        }
        for row in found.itertuples()
    )
    table["For"] = table["For"].mask(table["For"].duplicated(), "")
    held = sum(held_out_counts(trial))
    draws = min(min(trial.clusters_by_arm), int(found["repeats"].max()) * held / 2)
    how = (
        f"{found['repeats'].max()} times, {held} whole clusters were held out and the analysis was repeated "
        "without them. Covered is the share of their observed outcomes inside the interval for their own "
        f"arm. With this many clusters it can stray by some {200 * np.sqrt(0.09 / draws):.0f} points by "
        "chance, and more in a subgroup."
    )
    return Section(TITLES[HOLD_OUT], (guidance.EFFECTS_UNOBSERVABLE, how), table)


def _width(analysis: Analysis, found: pd.DataFrame) -> Section:
    bounded, factor = np.isfinite(found["length"]), Terms.of(analysis.trial, Display(), CLUSTER).factor
    series = {
        f"{NOUNS[str(level)].capitalize()}s": (rows["alpha"].to_numpy(), factor * rows["length"].to_numpy())
        for level, rows in found[bounded].groupby("level")
    }
    last_unbounded = found["alpha"][~bounded].max()
    text, shaded = "Intervals are bounded at every alpha from 0.01 on.", {}
    if not bounded.all():
        text = f"Intervals are unbounded at alpha {last_unbounded:g} and below, for lack of clusters."
        shaded = {"Unbounded": (0.0, last_unbounded + 0.005)}
    paragraphs = ("A larger alpha gives shorter intervals, which miss the true effect more often.", text)
    return Section(
        TITLES[WIDTH], paragraphs, chart=LineChart(series, "Alpha", "Mean length of the interval", shaded)
    )


def _covariates(analysis: Analysis, found: pd.DataFrame) -> Section:
    table = pd.DataFrame(
        {
            "For": f"{NOUNS[row.level].capitalize()}s",
            "Mean length with covariates": _length(analysis, row.with_covariates),
            "With none": _length(analysis, row.without),
            "Change": "" if np.isnan(row.shorter_by) else f"{-row.shorter_by:+.0%}",
        }
        for row in found.itertuples()
    )
    paragraphs = [
        f"At alpha {found['alpha'].iloc[0]:g}. Covariates change the intervals' length, never their "
        "guarantee."
    ]
    if not np.isnan(correlation := evaluate.intracluster_correlation(analysis.trial)):
        paragraphs.append(
            f"The outcome's intracluster correlation is {correlation:.3f}: the share of its variation "
            "within an arm that lies between clusters."
        )
    return Section(TITLES[COVARIATES], tuple(paragraphs), table)


def _sensitivity(analysis: Analysis, found: pd.DataFrame) -> Section:
    paragraphs = [f"At alpha {found['alpha'].iloc[0]:g}, without a subgroup."]
    paragraphs += [
        results.split_sensitivity(NOUNS[str(level)], rows) for level, rows in found.groupby("level")
    ]
    if analysis.model(CLUSTER).calibration_counts(CLUSTER) == analysis.trial.clusters_by_arm:
        paragraphs.append(
            "This method has no random split: the seed moves only the learner's own random choices."
        )
    return Section(TITLES[SENSITIVITY], tuple(paragraphs))


def sensitivity_by_unit(analysis: Analysis, level: str) -> pd.DataFrame:
    """For each cluster or patient, under how many of the seeds its interval excluded zero."""
    found = analysis.checks[SENSITIVITY]
    counts = found[found["level"] == level]
    names = Intervals.of_subgroup(analysis, level, None).table["name"].to_numpy()
    return pd.DataFrame(
        {
            "name": names,
            "excludes_zero": counts["excludes_zero"].to_numpy(),
            "seeds": counts["seeds"].to_numpy(),
        }
    )


def sensitivity_of(level: str, unit: pd.Series) -> str:
    return results.sensitivity_of(
        label(NOUNS[level], unit["name"]), int(unit["excludes_zero"]), int(unit["seeds"])
    )
