"""Each method as its definition reads: loops, exact fractions, and no code shared with the engine."""

from fractions import Fraction
from math import inf

import numpy as np

from tests.conformal.trials import COVARIATES


def exact(number):
    return Fraction(str(number))


def quantile(clusters, alpha, weights=None, test_weight=1):
    """`clusters` holds a list of scores for each cluster. Empty ones drop out."""
    weights = [1] * len(clusters) if weights is None else weights
    points = [
        (score, Fraction(weight) / len(scores))
        for scores, weight in zip(clusters, weights, strict=True)
        for score in scores
    ]
    needed = (1 - exact(alpha)) * (sum(weight for _, weight in points) + test_weight)
    reached = 0
    for score, weight in sorted(points):
        reached += weight
        if reached >= needed:
            return score
    return inf


def units(frame, level):
    """Patients, or cluster means."""
    return (
        frame
        if level == "individual"
        else frame.groupby("site", as_index=False, sort=False).mean(numeric_only=True)
    )


def within(frame, rule):
    return frame if rule is None else frame.query(rule)


def least_squares(rows, target=None):
    """A function from rows and an arm to predictions."""
    design = rows[[*COVARIATES, "arm"]].to_numpy(float)
    target = rows["y"].to_numpy() if target is None else target
    centre = design.mean(axis=0)
    slopes = np.linalg.pinv(design - centre, rcond=1e-10) @ (target - target.mean())

    def predict(new, arm):
        columns = [new[name].to_numpy() for name in COVARIATES]
        return target.mean() + (np.column_stack([*columns, np.full(len(new), arm)]) - centre) @ slopes

    return predict


def by_site(rows, values):
    sites = rows["site"].to_numpy()
    return [list(np.asarray(values)[sites == site]) for site in dict.fromkeys(sites)]


def split(frame, calibration, new, arm, alpha, level, rule=None, training="borrow", means=False, odds=None):
    """`odds` maps every site, new ones too, to its weight."""
    own, calibrates = frame["arm"] == arm, frame["site"].isin(calibration)
    teachers = {"per-arm": own & ~calibrates, "pooled": ~calibrates, "borrow": ~(own & calibrates)}[training]
    predict = least_squares(units(frame[teachers], "cluster" if means else "individual"))
    scored, new = within(units(frame[own & calibrates], level), rule), within(units(new, level), rule)
    scores = by_site(scored, abs(scored["y"] - predict(scored, arm)))
    weights = odds and [odds[site] for site in scored["site"].unique()]
    radius = np.array([quantile(scores, alpha, weights, odds[site] if odds else 1) for site in new["site"]])
    return np.column_stack([predict(new, arm) - radius, predict(new, arm) + radius])


def jackknife(frame, new, arm, alpha, level, rule=None, training="borrow"):
    frame = frame[frame["arm"] == arm] if training == "per-arm" else frame
    new, turns = within(units(new, level), rule), []
    for site, scored in within(units(frame[frame["arm"] == arm], level), rule).groupby("site"):
        predict = least_squares(frame[frame["site"] != site])
        turns.append((predict(new, arm), abs(scored["y"].to_numpy() - predict(scored, arm))))
    return np.array(
        [
            [
                sign * quantile([list(sign * centre[unit] + errors) for centre, errors in turns], alpha)
                for sign in (-1, 1)
            ]
            for unit in range(len(new))
        ]
    )


def full(frame, new, arm, alpha, grid, rule=None, offset=True, penalty=8.0):
    """The hull of the grid points that conform when the ridge is refitted with each of them."""
    other = frame[frame["arm"] != arm]
    own, scaling = units(frame[frame["arm"] == arm], "cluster"), units(other, "cluster")[COVARIATES]
    predict = least_squares(other) if offset else lambda rows, arm: np.zeros(len(rows))
    new, ranked = within(units(new, "cluster"), rule), within(own, rule).index
    known, tests = (((rows[COVARIATES] - scaling.mean()) / scaling.std(ddof=0)).values for rows in (own, new))
    target, hulls = own["y"].to_numpy() - predict(own, arm), []
    for test, shift in zip(tests, predict(new, arm), strict=True):
        design = np.column_stack([np.ones(len(own) + 1), np.vstack([known, test])])
        hat = design @ np.linalg.solve(design.T @ design + np.diag([0, penalty, penalty]), design.T)
        outcomes = np.vstack([np.tile(target[:, None], len(grid)), grid - shift])
        scores = abs(outcomes - hat @ outcomes) / np.sqrt(1 - np.diag(hat))[:, None]
        as_bad = 1 + (scores[ranked] >= scores[-1]).sum(axis=0)
        kept = grid[as_bad > int(exact(alpha) * (len(ranked) + 1))]
        hulls.append([kept.min(), kept.max()])
    return np.array(hulls)


def huber_root(values, k, side):
    """By bisection: the least (side -1) or greatest (side 1) root, with one more value far to that side."""
    low, high = min(values) - k, max(values) + k
    for _ in range(80):
        t = (low + high) / 2
        total = sum(max(-k, min(k, value - t)) for value in values) + side * k
        low, high = (t, high) if total > -side * 1e-11 else (low, t)
    return t


def shift(frame, new, arm, alpha, level, rule=None, calibration=None):
    """`calibration` names the sites of a matched trial that calibrate. The others then teach."""
    own = frame["arm"] == arm
    calibrates = own if calibration is None else frame["site"].isin(calibration)
    teachers, scored = frame[~calibrates], frame[own & calibrates]
    predict = least_squares(teachers)
    taught = teachers["y"] - np.where(teachers["arm"], predict(teachers, 1), predict(teachers, 0))
    groups = taught.groupby(teachers["site"])
    k, within_variance = groups.mean().std(), ((taught - groups.transform("mean")) ** 2).sum()
    within_variance /= len(taught) - groups.ngroups
    between = max(0, k**2 - within_variance * (1 / groups.size()).mean())
    between += 2 * within_variance / groups.size().median()
    means = (scored["y"] - predict(scored, arm)).groupby(scored["site"]).mean()
    shifts = [huber_root(list(means), k, side) for side in (-1, 1)]

    def scale(rows, of):
        sizes = of["site"].value_counts()[rows["site"]].clip(upper=scored["site"].value_counts().max())
        return (
            np.sqrt(between + within_variance / sizes.to_numpy())
            if level == "cluster"
            else np.ones(len(rows))
        )

    known, tests = within(units(scored, level), rule), within(units(new, level), rule)
    errors, found = known["y"].to_numpy() - predict(known, arm), []
    for centre, size in zip(predict(tests, arm), scale(tests, new), strict=True):
        radii = [size * abs(errors - t) / scale(known, scored) for t in shifts]
        reaches = (
            np.max([sign * t + r for t, r in zip(shifts, radii, strict=True)], axis=0) for sign in (-1, 1)
        )
        below, above = (quantile(by_site(known, each), alpha) for each in reaches)
        found.append([centre - below, centre + above])
    return np.array(found)


def centred(ends, estimate):
    radius = abs(ends - estimate[:, None]).max(axis=1)
    return np.column_stack([estimate - radius, estimate + radius])


def direct(control, treated):
    return np.column_stack([treated[:, 0] - control[:, 1], treated[:, 1] - control[:, 0]])


def observed(rows, control, treated):
    y, is_treated = rows[["y"]].to_numpy(), rows[["arm"]].to_numpy() == 1
    return np.where(is_treated, y - control[:, ::-1], treated - y)


def nested(frame, outer, inner, new, alpha, gamma, level, rule=None):
    """The supplement's algorithms, with end models that lie equally far below and above one centre."""
    training, held = frame[~frame["site"].isin(outer)], frame[frame["site"].isin(outer)]

    def first_step(rows, level, rule):
        arms = (split(training, inner, rows, arm, alpha, level, rule) for arm in (0, 1))
        return observed(within(units(rows, level), rule), *arms)

    taught = first_step(training, "individual", None)
    centre, half = (
        least_squares(training.assign(arm=0), taught.mean(axis=1)),
        np.ptp(taught, axis=1).mean() / 2,
    )
    lower, upper = first_step(held, level, rule).T
    held, new = within(units(held, level), rule), within(units(new, level), rule)
    scores = np.maximum(centre(held, 0) - half - lower, upper - centre(held, 0) - half)
    margin = quantile(by_site(held, scores), gamma)
    return np.column_stack([centre(new, 0) - half - margin, centre(new, 0) + half + margin])
