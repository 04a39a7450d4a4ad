"""A trial with a competing event, whose true chances are known."""

import numpy as np
import pandas as pd

from crt_conformal import Trial


def hazards_of(x, arm, death_slope):
    """Of the event and of death. The treatment lowers the first and raises the second."""
    return 0.6 * np.exp(0.5 * x - 0.4 * arm), 0.5 * np.exp(death_slope * x + 0.2 * arm)


def true_chance(x, arm, death_slope, horizon=1.0):
    event, death = hazards_of(np.asarray(x), arm, death_slope)
    return event / (event + death) * -np.expm1(-(event + death) * horizon)


def competing_table(seed, size, death_slope=0.8, leaving_slope=0.0):
    """24 clusters. `status` is 0 for the censored, 1 for the event and 2 for death."""
    random, cluster = np.random.default_rng(seed), np.repeat(np.arange(24), size)
    x, arm = random.normal(size=len(cluster)), cluster % 2
    rates = [0.4 * np.exp(leaving_slope * x), *hazards_of(x, arm, death_slope)]
    times = random.exponential(1 / np.array(rates))
    times[0] = times[0].clip(max=2)
    columns = {"x": x, "time": times.min(axis=0), "status": times.argmin(axis=0)}
    return pd.DataFrame({"cluster": cluster, "arm": arm} | columns)


def competing_trial(frame, covariates=("x",), event=1, competing=2):
    roles = {"per": "time", "event": event, "competing": [competing], "look_for_threats": False}
    return Trial.from_frame(frame, "cluster", "arm", "status", covariates, **roles)
