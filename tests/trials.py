"""Small trial files for the tests of the layers above the engine."""

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.settings import Mapping, ModelOptions, Settings

FLAGS = ("--cluster", "clinic", "--arm", "arm", "--outcome", "pain", "--patient", "id")
FLAGS += ("--covariates", "age", "sex", "--learner", "linear")
HOSTILE = {
    "clinic": "**clinic** <b>x</b>",
    "pain": "![p](http://127.0.0.1:9/a.png) %{x} $y$",
    "age": "=1+1 `age` :red[a] #emph[b]",
}


def small_trial(clusters=24, size=4, seed=0):
    random = np.random.default_rng(seed)
    clinic = np.repeat(np.arange(clusters), size)
    age = random.integers(30, 80, len(clinic))
    pain = (3 + age / 20 - clinic % 2 + random.normal(0, 0.6, len(clinic))).round(1)
    return pd.DataFrame(
        {
            "id": [f"P{number:03}" for number in range(len(clinic))],
            "clinic": [f"Site {number}" for number in clinic],
            "arm": np.where(clinic % 2, "Therapy", "Usual care"),
            "age": age,
            "sex": random.choice(["F", "M"], len(clinic)),
            "pain": pain,
        }
    )


def hostile_trial():
    """Markdown, HTML, formulas, Plotly and Typst syntax in names, IDs and arms."""
    frame = small_trial()
    frame["clinic"] = "<i>%{y}</i>*" + frame["clinic"].str[5:] + "*"
    frame["id"] = "=SUM(" + frame["id"] + ")"
    frame["arm"] = frame["arm"].replace("Therapy", "<u>T</u> _a_")
    return frame.rename(columns=HOSTILE)


def analysis_of(frame, names=None, **mapping):
    named = {name: name for name in ("clinic", "pain", "age")} | (names or {})
    roles = Mapping(
        named["clinic"], "arm", named["pain"], (named["age"], "sex"), "id", **{"better": "lower"} | mapping
    )
    source = Source("trial.csv", frame.to_csv(index=False).encode())
    return Analysis(source, Settings(mapping=roles, model=ModelOptions(learner="linear")))
