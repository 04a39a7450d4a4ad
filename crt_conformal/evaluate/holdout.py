"""Repeated hold-out of whole clusters, on the user's own trial.

Only outcomes that were observed can be checked. The coverage of effects can never be observed,
because nobody is seen under both arms.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.conformal.allocation import balancing, is_unequal
from crt_conformal.conformal.engine import Progress
from crt_conformal.conformal.folds import first, lottery, names_clusters, whole_sets
from crt_conformal.conformal.guarantee import RANDOMIZED, SPLIT
from crt_conformal.conformal.model import ConformalEffects
from crt_conformal.data.cells import as_text
from crt_conformal.data.errors import InputError
from crt_conformal.data.sample import ARMS, CLUSTER, CONTROL, TREATED, Sample
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import OBSERVATIONAL, Trial
from crt_conformal.evaluate.measures import bounded_length, covers, excludes_zero, on_benefit_side

EVERYBODY = "Everybody"
ALPHAS = (0.1, 0.2, 0.3, 0.4)
Subgroups = Mapping[str, tuple[Subgroup, str]]  # name to rule and level
_CELL = ["level", "subgroup", "alpha"]


def hold_out(
    model: ConformalEffects,
    *,
    alphas: Sequence[float] = ALPHAS,
    subgroups: Subgroups | None = None,
    repeats: int = 20,
    clusters: int | None = None,
    train_on_subgroup: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Refit the model's recipe without some clusters, try it on them, and average over the repeats.

    A row for each level, subgroup and alpha: coverage of the observed outcomes in each arm (clusters
    counting equally), and the effect intervals' mean length and shares on the benefit side and off zero.
    Those shares count patients equally, as the paper does: only `typical_benefit_share`, in which clusters
    count equally, can be compared with the floor. An unbounded interval covers, so `unbounded_control` and
    `unbounded_treated` give the part of each coverage that is owed to them.
    """
    trial = model.trial
    counts = held_out_counts(trial, clusters)
    if repeats < 1:
        raise InputError("The hold-out needs at least one repeat.")
    cells: list[tuple[str, Subgroup | None, str]] = [
        (EVERYBODY, None, level) for level in checked_levels(model)
    ]
    cells += [
        (name, rule, level)
        for name, (rule, level) in (subgroups or {}).items()
        if level in checked_levels(model)
    ]
    weights = _cluster_weights(model)
    records = []
    for repeat in range(repeats):
        order = lottery(trial.sample.cluster_ids, f"hold-out {model.random_state} {repeat}")
        held = _held(trial.sample, order, counts)
        rest, test = trial.only(~held, CLUSTER), trial.only(held, CLUSTER)
        recipe = replace(
            model, random_state=model.random_state + repeat, calibration=_calibration(model, rest)
        )
        shared = replace(recipe).fit(rest, lazy=True)
        for name, rule, level in cells:
            if rule is not None and not (rule.units(rest, level).any() and rule.units(test, level).any()):
                continue
            alone = train_on_subgroup and rule is not None
            fitted = replace(recipe).fit(rest, subgroup=rule, level=level, lazy=True) if alone else shared
            for record in _measure(fitted, test, rule, level, alphas, weights):
                records.append({"level": level, "subgroup": name} | record)
        if progress:
            progress(repeat + 1, repeats)
    return _summarise(pd.DataFrame(records))


def checked_levels(model: ConformalEffects) -> list[str]:
    """The levels that the checks cover, clusters first.

    With a censored outcome a patient's own rate says little, and is not checked.
    """
    levels = list(model.levels[::-1])
    return levels[:1] if model.trial.is_censored else levels


def held_out_counts(trial: Trial, clusters: int | None = None) -> tuple[int, int]:
    """How many clusters to hold out from the control arm and from the treated.

    By default a tenth of a small arm and about a fifth of a large one, and at least one cluster.
    """
    sizes = trial.clusters_by_arm
    if clusters is None:
        shares = [0.19 if size >= 25 else 0.1 for size in sizes]
    else:
        shares = [clusters / sum(sizes)] * 2
    control, treated = (max(1, round(share * size)) for share, size in zip(shares, sizes, strict=True))
    if min(sizes[CONTROL] - control, sizes[TREATED] - treated) < 2:
        raise InputError(
            "Too few clusters would be left after holding some out: each arm must keep at least two. "
            "Hold out fewer, or skip this check."
        )
    return control, treated


def _held(sample: Sample, order: np.ndarray, counts: tuple[int, int]) -> np.ndarray:
    """A mask of the clusters to hold out, in whole matched sets.

    A partner left behind would make a held-out cluster easier than a new one.
    """
    if sample.pair is not None:
        return whole_sets(sample, order, lambda arm, _: counts[arm])
    return np.any([first(order, sample.cluster_arm == arm, counts[arm]) for arm in ARMS], axis=0)


def _calibration(model: ConformalEffects, rest: Trial) -> Any:
    """The model's own `calibration` setting, as far as the clusters that are left allow."""
    wanted = model.calibration
    if names_clusters(wanted):
        left = set(map(as_text, rest.sample.cluster_ids))
        return [each for each in wanted if as_text(each) in left]
    if wanted is None or model.method_for(CLUSTER) != SPLIT:
        return wanted
    by_arm: Any = wanted if isinstance(wanted, Mapping) else dict.fromkeys(ARMS, wanted)
    return {
        arm: min(by_arm[arm], len(np.unique(rest.sample.cluster_block[rest.sample.cluster_arm == arm])) - 1)
        for arm in ARMS
    }


def _cluster_weights(model: ConformalEffects) -> pd.Series:
    """Each cluster's weight in the coverage, by its ID.

    An observational study's promise is about clusters like the treated, so controls are reweighted.
    So is each arm, to look like the whole trial, where the allocation differs between strata.
    """
    weights = pd.Series(1.0, index=map(as_text, model.trial.sample.cluster_ids))
    if is_unequal(model.trial.sample):
        return weights * balancing(model.trial.sample)
    if model.trial.design != OBSERVATIONAL:
        return weights
    overlap = model.overlap()
    return weights * np.where(overlap.treated, 1, overlap.propensity / (1 - overlap.propensity))


def _measure(
    model: ConformalEffects,
    test: Trial,
    rule: Subgroup | None,
    level: str,
    alphas: Sequence[float],
    weights: pd.Series,
) -> Iterator[dict[str, float]]:
    records = {alpha: {"alpha": alpha} for alpha in alphas}
    effects: dict[float, list[pd.DataFrame]] = {alpha: [] for alpha in alphas}
    for arm, name in zip(ARMS, ("control", "treated"), strict=True):
        own = test.only(test.sample.cluster_arm == arm, CLUSTER)
        inside = (
            np.ones(len(own.sample.unit_cluster(level)), bool) if rule is None else rule.units(own, level)
        )
        if not inside.any():
            continue
        # Whole clusters are passed on, because an estimated propensity needs all of a cluster's patients.
        as_in_table = slice(None) if level == CLUSTER else np.argsort(own.sample.row)
        seen = own.sample.unit_outcome(level)[as_in_table][inside[as_in_table]]
        for alpha, record in records.items():
            table = model.outcome_interval(own.frame, arm, alpha, level, rule)
            clusters = table["cluster"].map(as_text).to_numpy()
            shares = table[["unbounded"]].assign(covered=covers(table, seen)).groupby(clusters).mean()
            weight = weights[shares.index]
            record |= {
                "floor": table["guarantee"].iloc[0],
                f"{name}_covered": shares["covered"] @ weight,
                f"{name}_unbounded": shares["unbounded"] @ weight,
                f"{name}_weight": weight.sum(),
            }
            if arm == TREATED or test.design != OBSERVATIONAL:
                effects[alpha].append(
                    model.predict_interval(own.frame, alpha, level, rule, assignment=RANDOMIZED)
                )
    for alpha, record in records.items():
        if effects[alpha]:
            record |= _effect_measures(pd.concat(effects[alpha]), test.scale.better)
        yield record


def _effect_measures(table: pd.DataFrame, better: str | None) -> dict[str, float]:
    benefits = on_benefit_side(table, better)
    return {
        "length": bounded_length(table),
        "benefit_share": benefits.mean(),
        "typical_benefit_share": benefits.groupby(table["cluster"].map(as_text).to_numpy()).mean().mean(),
        "excludes_zero": excludes_zero(table).mean(),
        "unbounded": table["unbounded"].mean(),
    }


def _summarise(records: pd.DataFrame) -> pd.DataFrame:
    sums = [f"{arm}_{part}" for arm in ("control", "treated") for part in ("covered", "unbounded", "weight")]
    cells = records.reindex(columns=records.columns.union(sums)).groupby(_CELL, sort=False)
    summary, totals = cells["floor"].first().to_frame(), cells[sums].sum()
    for arm in ("control", "treated"):
        summary[f"coverage_{arm}"] = totals[f"{arm}_covered"] / totals[f"{arm}_weight"]
    for measure in ("length", "benefit_share"):
        summary[measure] = cells[measure].mean()
        summary[f"{measure}_sd"] = cells[measure].std()
    summary = summary.join(cells[["excludes_zero", "unbounded"]].mean()).assign(repeats=cells.size())
    summary["typical_benefit_share"] = cells["typical_benefit_share"].mean()
    for arm in ("control", "treated"):
        summary[f"unbounded_{arm}"] = totals[f"{arm}_unbounded"] / totals[f"{arm}_weight"]
    return summary.reset_index()
