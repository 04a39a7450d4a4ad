"""The two checks of the intervals' length: against alpha, and without covariates."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crt_conformal import evaluate
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results.checks import COVARIATES, WIDTH
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.conformal.tables import MEAN
from crt_conformal.data.errors import some
from crt_conformal.data.sample import CLUSTER, NOUNS
from crt_conformal.evaluate.diagnostics import shorter_by
from crt_conformal.evaluate.holdout import EVERYBODY
from crt_conformal.evaluate.tolerance import length_by_chance
from crt_conformal.present.charts.spec import LineChart
from crt_conformal.present.checks import check_words as words
from crt_conformal.present.section import Section


def whom(level: str, subgroup: str = EVERYBODY) -> str:
    return f"All {NOUNS[level]}s" if subgroup == EVERYBODY else f"{NOUNS[level].capitalize()}s: {subgroup}"


def length_title(analysis: Analysis) -> str:
    unit = _mean_terms(analysis).unit
    return f"Mean length ({unit})" if unit else "Mean length"


def length_text(analysis: Analysis, length: float) -> str:
    terms = _mean_terms(analysis)
    digits = terms.digits + (not terms.is_yes_no)
    return f"{length * terms.factor:,.{digits}f}" if np.isfinite(length) else "unbounded"


def without_yes_or_no(analysis: Analysis, found: pd.DataFrame) -> pd.DataFrame:
    """One patient's effect on a yes/no outcome has no length to speak of, and gets no verdict."""
    return found[found["level"] == CLUSTER] if analysis.terms(CLUSTER).is_yes_no else found


def width(analysis: Analysis) -> Section:
    found, terms = without_yes_or_no(analysis, analysis.checks[WIDTH]), _mean_terms(analysis)
    bounded = np.isfinite(found["length"])
    series = {
        whom(str(level)): (rows["alpha"].to_numpy(), terms.factor * rows["length"].to_numpy())
        for level, rows in found[bounded].groupby("level")
    }
    last_unbounded = found["alpha"][~bounded].max()
    text, shaded = "Intervals are bounded at every alpha from 0.01 on.", {}
    if not bounded.all():
        text = f"Some or all are unbounded at alpha {last_unbounded:g} and below, for lack of clusters."
        shaded = {"Unbounded": (0.0, last_unbounded + 0.005)}
    alpha = min(found["alpha"], key=lambda each: (each < analysis.alpha - 1e-9, abs(each - analysis.alpha)))
    own = found[found["alpha"] == alpha]
    lengths = [
        f"a {NOUNS[level]}'s interval is {terms.with_unit(length_text(analysis, length))} long on average"
        if np.isfinite(length)
        else f"a {NOUNS[level]}'s interval can be unbounded"
        for level, length in zip(own["level"], own["length"], strict=True)
    ]
    return Section(
        words.TITLES[WIDTH],
        (f"A larger alpha gives shorter intervals, which miss the true effect more often. {text}",),
        chart=LineChart(series, "Alpha", length_title(analysis), shaded) if series else None,
        verdict=f"For everybody at alpha {alpha:g}, {', and '.join(lengths)}.",
    )


def covariates(analysis: Analysis) -> Section:
    found, trial = without_yes_or_no(analysis, analysis.checks[COVARIATES]), analysis.trial
    terms, alpha = _mean_terms(analysis), analysis.checks[COVARIATES]["alpha"].iloc[0]
    found = found.assign(
        change=-shorter_by(found), chance=[length_by_chance(trial, each, alpha) for each in found["level"]]
    )
    table = pd.DataFrame(
        {
            "For": whom(row["level"]),
            f"{length_title(analysis)} with covariates": length_text(analysis, row["with_covariates"]),
            "With none": length_text(analysis, row["without"]),
            "Change": f"{row['change']:+.0%}" if np.isfinite(row["change"]) else "",
            "Could be chance, up to about": f"{row['chance']:.0%}" if np.isfinite(row["change"]) else "",
        }
        for _, row in found.iterrows()
    )
    paragraphs = [words.COVARIATES_IN_A_STUDY if terms.observational else words.COVARIATES_IN_A_TRIAL]
    if not np.isnan(correlation := evaluate.intracluster_correlation(trial)):
        paragraphs.append(
            f"The outcome's intracluster correlation is {correlation:.3f}: the share of its variation "
            "within an arm that lies between clusters."
        )
    if not trial.covariates:
        return Section(
            words.TITLES[COVARIATES], tuple(paragraphs), verdict="This analysis has no covariates."
        )
    verdict = f"For everybody at alpha {alpha:g}, {_gain(found)}."
    return Section(words.TITLES[COVARIATES], tuple(paragraphs), table, verdict=verdict)


def _gain(found: pd.DataFrame) -> str:
    if not np.isfinite(found["change"]).any():
        if np.isfinite(found[["with_covariates", "without"]]).all(axis=None):
            return "the intervals have no length without covariates, so there is nothing to gain"
        return "the lengths cannot be compared, as some intervals are unbounded"
    clear = found[found["change"].abs() > found["chance"]]
    changes = [
        f"{NOUNS[level]}s' intervals {abs(change):.0%} {'shorter' if change < 0 else 'longer'}"
        for level, change in zip(clear["level"], clear["change"], strict=True)
    ]
    return f"the covariates made {some(changes) if changes else 'no clear difference to the length'}"


def _mean_terms(analysis: Analysis) -> Terms:
    """The checks measure clusters' means, even where the screens show totals."""
    return Terms.of(analysis.trial, replace(analysis.display, summary=MEAN), CLUSTER)
