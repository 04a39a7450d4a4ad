"""The hold-out's verdict and table."""

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results.checks import HOLD_OUT, judged_hold_out
from crt_conformal.data.errors import quote, some
from crt_conformal.data.sample import CLUSTER, NOUNS
from crt_conformal.evaluate.holdout import EVERYBODY, held_out_counts
from crt_conformal.present.checks import check_words as words
from crt_conformal.present.checks.lengths import length_text, length_title, whom
from crt_conformal.present.section import Section

_ARMS = ("control", "treated")
_GROSS = 0.2  # a shortfall that chance could still explain


def hold_out(analysis: Analysis) -> Section:
    found = judged_hold_out(analysis)
    table = pd.DataFrame(_row(analysis, row) for _, row in found.iterrows())
    table["For"] = table["For"].mask(table["For"].duplicated(), "")
    weighted = ", but controls by their weights in coverage" if analysis.terms(CLUSTER).observational else ""
    paragraphs = [
        f"{found['repeats'].max()} times, {sum(held_out_counts(analysis.trial))} whole clusters were held "
        "out. Covered is the share of bounded intervals that held their outcome; the last two columns are "
        f"about effects. Clusters count equally{weighted}. {words.EFFECTS_UNOBSERVABLE}"
    ]
    if missed := [each.name for each in analysis.usable_subgroups if each.name not in set(found["subgroup"])]:
        paragraphs.append(f"Not in this run: {some(map(quote, missed))}.")
    return Section(words.TITLES[HOLD_OUT], tuple(paragraphs), table, verdict=_verdict(analysis, found))


def _verdict(analysis: Analysis, found: pd.DataFrame) -> str:
    cells = pd.concat(
        found.assign(arm=name, **{each: found[f"{each}_{arm}"] for each in ("covered", "lowest", "failed")})
        for arm, name in zip(_ARMS, analysis.terms(CLUSTER).arms, strict=True)
    )
    if cells["failed"].any():
        worst = cells.iloc[int((cells["covered"] - cells["lowest"]).argmin())]
        among = "everybody" if worst["subgroup"] == EVERYBODY else f"the subgroup {quote(worst['subgroup'])}"
        return (
            f"Failed: for {among} at alpha {worst['alpha']:g}, the intervals held {worst['covered']:.0%} of "
            f"{NOUNS[worst['level']]}s' outcomes on {worst['arm']}, against a promised {worst['floor']:.0%}. "
            "That is further short than chance allows, so do not rely on them."
        )
    everybody = cells[cells["subgroup"] == EVERYBODY]
    alpha = min(everybody["alpha"], key=lambda each: abs(each - analysis.alpha))
    own = everybody[everybody["alpha"] == alpha]
    if own["covered"].isna().any():
        return (
            f"No verdict at alpha {alpha:g}: with clusters held out, too few were left to bound the "
            "intervals."
        )
    if not own["lowest"].any():
        return f"No verdict at alpha {alpha:g}: so few clusters were tried that chance allows any coverage."
    is_weak = (own["floor"] - own["lowest"]).max() > _GROSS
    intervals = "bounded intervals" if own.filter(like="unbounded_").any(axis=None) else "intervals"
    verdict = (
        f"{words.WEAK_PASS if is_weak else 'Passed: no coverage fell further short than chance allows.'} For "
        f"everybody at alpha {alpha:g}, the {intervals} held {_span(own['covered'])} of outcomes, against a "
        f"promised {_span(own['floor'])}."
    )
    if alpha != analysis.alpha:
        verdict += f" Run it again for alpha {analysis.alpha:g}."
    return verdict


def _span(shares: pd.Series) -> str:
    return " to ".join(dict.fromkeys(f"{each:.0%}" for each in (min(shares), max(shares))))


def _row(analysis: Analysis, row: pd.Series) -> dict[str, str]:
    terms = analysis.terms(row["level"])
    cells = {"For": whom(row["level"], row["subgroup"]), "Alpha": f"{row['alpha']:g}"}
    cells["Promised"] = f"{row['floor']:.0%}"
    for arm, name in zip(_ARMS, terms.arms, strict=True):
        cells[f"Covered, {name}"] = _covered(row, arm)
    lowest = dict.fromkeys(f"{each:.0%}" for each in row[[f"lowest_{arm}" for arm in _ARMS]].dropna())
    cells["Fails below"] = " and ".join(lowest)
    if terms.has_three_effects and np.isfinite(row["length"]):
        length = f"{row['length']:.0%} allow both yes and no"
    else:
        length = length_text(analysis, row["length"])
    cells[length_title(analysis)] = length + _part_unbounded(row["unbounded"])
    share = row["typical_benefit_share"]
    side = "Below zero" if terms.better is None else "On the benefit side"
    is_shown = not (terms.has_three_effects or np.isnan(share) or row["unbounded"] == 1)
    cells[f"{side} (if no effect, up to about)"] = f"{share:.0%} ({1 - row['floor']:.0%})" if is_shown else ""
    return cells


def _covered(row: pd.Series, arm: str) -> str:
    covered, unbounded = row[f"covered_{arm}"], row[f"unbounded_{arm}"]
    if np.isnan(row[f"coverage_{arm}"]):
        return "none held out"
    if np.isnan(covered):
        # Version 1 kept one share for both arms.
        is_partly = row["unbounded"] < 1 and row[[f"covered_{each}" for each in _ARMS]].isna().all()
        return "partly unbounded" if is_partly else "unbounded"
    failure = ", too low" if row[f"failed_{arm}"] else ""
    return f"{covered:.0%}{failure}{_part_unbounded(unbounded)}"


def _part_unbounded(share: float) -> str:
    return f" ({share:.0%} unbounded)" if 0.005 <= share < 1 else ""
