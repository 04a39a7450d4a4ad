"""A trial with a little of everything, and ways to read a report's blocks."""

import re

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.settings import Display, Further, Mapping, ModelOptions, Settings, Steps
from crt_conformal.present.paper.blocks import INDENT, TableBlock, Text


def rich_trial(arms=("Usual care", "Therapy"), clusters=24, size=12):
    """The old are more often lost, and the first clinic is lost whole."""
    random = np.random.default_rng(3)
    clinic = np.repeat(np.arange(clusters), size + np.arange(clusters) % 3)
    count, treated = len(clinic), clinic % len(arms) > 0
    age = random.integers(30, 80, count)
    pain = 3 + age / 20 - 1.2 * treated + random.normal(0, 0.3, clusters)[clinic] + random.normal(0, 1, count)
    event, end = random.exponential(np.where(treated, 12, 3)), random.uniform(1, 3, count)
    return pd.DataFrame(
        {
            "clinic": clinic,
            "arm": np.take(arms, clinic % len(arms)),
            "region": np.take(["North", "South"], clinic // len(arms) % 2),
            "pair": clinic // 2,
            "age": age,
            "income": np.where(random.random(count) < 0.1, np.nan, random.lognormal(5, 1, count).round()),
            "smoker": random.choice(["Yes", "No", "No"], count),
            "pain": np.where((random.random(count) < age / 400) | (clinic == 0), np.nan, pain.round(1)),
            "fell": (random.random(count) < np.where(treated, 0.15, 0.5)).astype(int),
            "rash": (random.random(count) < 0.3).astype(int),
            "died": (event < end).astype(int),
            "years": np.minimum(event, end).round(3) + 0.001,
        }
    )


def wedge():
    random = np.random.default_rng(1)
    clinic, period, _ = np.mgrid[:24, :4, :4].reshape(3, -1)
    treated = period > clinic % 3
    pain = 5 + period / 2 - treated + random.normal(0, 0.5, 24)[clinic] + random.normal(0, 1, len(clinic))
    return pd.DataFrame({"clinic": clinic, "period": period, "arm": treated * 1, "pain": pain.round(1)})


def with_competing_deaths(frame):
    """A third of those who were censored left the trial for good instead."""
    status = np.where(frame["died"] == 1, "Fell", np.where(frame.index % 3 == 0, "Died", "Censored"))
    return frame.assign(status=status)


def analysed(frame, further=None, display=None, define=(), rows=None, **mapping):
    roles = {"cluster": "clinic", "arm": "arm", "outcome": "pain", "better": "lower"} | mapping
    settings = Settings(
        mapping=Mapping(**roles),
        model=ModelOptions(learner="linear"),
        display=Display(**display or {}),
        steps=Steps(rows=rows, define=define),
        further=further or Further(),
    )
    analysis = Analysis(Source("trial.csv", frame.to_csv(index=False).encode()), settings)
    analysis.add_baseline_outcome()
    return analysis


def table(blocks, title):
    return next(each for each in blocks if isinstance(each, TableBlock) and title in each.title)


def said(blocks):
    return " ".join(each.text for each in blocks if isinstance(each, Text))


def row(found, name):
    """The cells after the first, of the last row whose name begins so."""
    return [each[1:] for each in found.rows if each[0].removeprefix(INDENT).startswith(name) and each[1:]][-1]


def numbers(text):
    plain = text.replace("\N{MINUS SIGN}", "-").replace("95% CI", "")
    return [float(each.replace(",", "")) for each in re.findall(r"-?\d+(?:,\d{3})*(?:\.\d+)?", plain)]


def after(text, words, count=3):
    """The first numbers that follow some words."""
    return numbers(text[text.index(words) + len(words) :])[:count]
