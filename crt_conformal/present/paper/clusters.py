"""The table of every cluster, which is too long for a paper and goes to its spreadsheet."""

import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results.comparisons import shown
from crt_conformal.data.sample import CLUSTER
from crt_conformal.present.conformal.intervals import Intervals
from crt_conformal.present.paper.blocks import joined
from crt_conformal.present.paper.manuscript import whose_intervals
from crt_conformal.present.paper.rules import with_worded_subgroups
from crt_conformal.present.verdict.statistics import unit_clause

TITLE = "Every cluster"
WHERE_IT_IS = (
    "The table of every cluster is in the report's spreadsheet, which is offered beside the report in the "
    "app. From the command line or Python, ask for the report under a name that ends in .xlsx."
)


def every_cluster(whole: Analysis) -> pd.DataFrame:
    """Each cluster's arm, outcome and interval in the chosen comparison, with the ends rounded outwards."""
    table = Intervals.of_trial(shown(whole), CLUSTER).rounded().reset_index(drop=True)
    return table.drop(columns="Patients") if (table["Patients"] == 1).all() else table


def about_every_cluster(whole: Analysis) -> list[str]:
    """What the table holds, its guarantee and its warnings. A spreadsheet travels without the report."""
    whole = with_worded_subgroups(whole)
    chosen = shown(whole)
    found = Intervals.of_trial(chosen, CLUSTER)
    terms = found.terms
    about = [
        f"The effect on {terms.outcome} in each cluster{whose_intervals(whole)}, at alpha {chosen.alpha:g}.",
        f"Effects are {terms.arms[1]} minus {terms.arms[0]}{unit_clause(terms)}.",
    ]
    return list(dict.fromkeys([joined(about), *chosen.threats, found.guarantee, *found.warnings]))
