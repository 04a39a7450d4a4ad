"""Whether the effect differs with any covariate: score statistics, with the clusters' arms permuted."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from crt_conformal.data.sample import Sample
from crt_conformal.learners.covariate_terms import CovariateTerms
from crt_conformal.outlook import design
from crt_conformal.outlook.held_out import expected_outcomes

LEVEL = 0.05
_SHUFFLES = 1999
_CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Evidence:
    """The result of the test for effect modification."""

    p_value: float  # NaN if nothing could be tested
    modifiers: tuple[int, ...]  # covariates' positions, the clearest first; none if nothing could be tested


def evidence_of_variation(sample: Sample, link: str) -> Evidence:
    """A permutation test against one effect for everybody, on the link's scale.

    The shuffles are always the same.
    """
    scores, covariate, is_line = _cluster_scores(sample, link)
    movable = sample.cluster_arm[design.treated_share(sample) % 1 > 0]
    if not len(covariate) or min(np.bincount(movable, minlength=2)) < 2:
        return Evidence(np.nan, ())
    studentised = _within_sets if design.drawn_within(sample).any() else _between_arms
    squares = np.vstack([studentised(arms, scores, sample) for arms in _allocations(sample)])
    along_risk, each = squares[:, 0], squares[:, 1:]
    # The prognostic score, the clearest single term and all lines together; the most extreme of them counts.
    clearest = each.max(axis=1)
    ranks = np.sort([_share_as_large(kind) for kind in (along_risk, clearest, each @ is_line)], axis=0)
    p_value = _share_as_large(-ranks[0] - ranks[1] / (2 * len(squares)))[0]
    order = np.argsort(-each[0], kind="stable")
    clear = max(int((each[0] > np.quantile(clearest, 1 - LEVEL)).sum()), 1)
    return Evidence(float(p_value), tuple(dict.fromkeys(covariate[order[:clear]].tolist())))


def _share_as_large(values: np.ndarray) -> np.ndarray:
    """For each value, the share of all the values that are at least as large."""
    return (len(values) - np.searchsorted(np.sort(values), values - 1e-9 * np.abs(values))) / len(values)


def _cluster_scores(sample: Sample, link: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cluster's residuals times the prognostic score, the lines, and one bend for each number."""
    known = sample.with_stratum_covariate() if design.strata(sample).any() else sample
    model = expected_outcomes(known, link, interactions=False)
    expected = np.where(sample.arm, *model.predict(known)[::-1])
    exposure = np.ones(len(expected)) if sample.exposure is None else sample.exposure / sample.exposure.mean()
    residuals = (sample.outcome - expected) * exposure
    residuals /= (sample.outcome * exposure).std() or 1.0
    pull = _pull(sample, residuals)
    residuals -= (pull * sample.means(residuals) / sample.means(exposure))[sample.cluster] * exposure
    # Centred as the arm's main effect weighs them, so that its error does not pass for variation.
    weights = model.link.slope(expected) * exposure * (1 - pull[sample.cluster]) + 1e-12

    def summed(columns: np.ndarray) -> np.ndarray:
        centred = columns - weights @ columns / weights.sum()
        return np.add.reduceat(centred * residuals[:, None], sample.starts)

    control = model.functions[0]  # less the stratum's term, which is tested only if it is a covariate
    risk = replace(control, terms=control.terms[: len(sample.is_category)])(sample.covariates)
    blocks, covariate, is_line = [summed(risk[:, None] / (risk.std() or 1.0))], [], []
    for place, part in enumerate(CovariateTerms(sample).parts):
        columns = part(sample.covariates[:, place])
        lines, bends = columns[:, : part.lines], columns[:, part.lines :]
        blocks += [summed(lines), summed(bends.sum(axis=1, keepdims=True)[:, : bends.shape[1]])]
        is_line += [True] * part.lines + [False] * blocks[-1].shape[1]
        covariate += [place] * (part.lines + blocks[-1].shape[1])
    return np.hstack(blocks), np.array(covariate, int), np.array(is_line, float)


def _pull(sample: Sample, residuals: np.ndarray) -> np.ndarray:
    """The share of each cluster's mean residual that is the cluster's own, and says little of a covariate."""
    means, spare = sample.means(residuals), len(residuals) - sample.n_clusters
    within = ((residuals - means[sample.cluster]) ** 2).sum() / max(spare, 1)
    if within < 1e-12:
        return np.zeros(sample.n_clusters)
    between = max(np.mean(means**2 - within / sample.sizes), 0.01 * within)
    return between / (between + within / sample.sizes)


def _allocations(sample: Sample) -> Iterator[np.ndarray]:
    """Batches of allocations by clusters: the trial's own, then others that its randomization could give."""
    random, arm = np.random.default_rng(0), sample.cluster_arm.astype(float)
    yield arm[None]
    step = max(_CELLS_AT_ONCE // len(arm), 1)
    block = design.drawn_within(sample)
    by_set = np.argsort(block, kind="stable")
    for done in range(0, _SHUFFLES, step):
        arms = np.tile(arm, (min(step, _SHUFFLES - done), 1))
        if not block.any():
            yield random.permuted(arms, axis=1)
        else:
            arms[:, by_set] = arm[np.argsort(block + random.random(arms.shape), axis=1)]
            yield arms


def _between_arms(arms: np.ndarray, scores: np.ndarray, sample: Sample) -> np.ndarray:
    """Welch's statistic as a squared normal deviate, for an arm may be both smaller and noisier."""
    scores = scores - scores.mean(axis=0)
    treated = int(sample.cluster_arm.sum())
    control = sample.n_clusters - treated
    total, squares = arms @ scores, arms @ scores**2
    of_treated = np.maximum(squares - total**2 / treated, 1e-12) / (treated * (treated - 1))
    others = (scores**2).sum(axis=0) - squares
    of_control = np.maximum(others - total**2 / control, 1e-12) / (control * (control - 1))
    variance = of_treated + of_control
    df = variance**2 / (of_treated**2 / (treated - 1) + of_control**2 / (control - 1))
    return (df - 0.5) * np.log1p((total / treated + total / control) ** 2 / variance / df)


def _within_sets(arms: np.ndarray, scores: np.ndarray, sample: Sample) -> np.ndarray:
    """Squared statistics that compare treated clusters with their own sets or strata.

    A set or stratum that lies in one arm says nothing.
    """
    block = design.drawn_within(sample)
    members = np.bincount(block)
    totals = np.zeros((len(members), scores.shape[1]))
    np.add.at(totals, block, scores)
    apart = scores - (totals / members[:, None])[block]
    share = np.bincount(block, sample.cluster_arm) / members
    spread = (share * (1 - share) * members / np.maximum(members - 1, 1))[block]
    return (arms @ apart) ** 2 / np.maximum(spread @ apart**2, 1e-12)
