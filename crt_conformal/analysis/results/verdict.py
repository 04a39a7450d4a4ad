"""An analysis's verdict, which every screen, report and calculator reads."""

from dataclasses import replace

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import contrasts
from crt_conformal.analysis.results.comparisons import Comparison
from crt_conformal.analysis.results.plan import AnalysisPlan, chosen_plan
from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.outlook.verdict import Verdict as Verdict


def verdict(
    analysis: Analysis, plan: AnalysisPlan | None = None, subgroup: NamedSubgroup | None = None
) -> Verdict:
    """The verdict on one comparison taken on its own, as the primary is. For the others, see `verdicts`.

    `plan` is the user's choice, unless another is given.
    """
    plan = plan or chosen_plan(analysis)
    return Verdict(contrasts.effect(analysis, plan, subgroup), analysis.trial.scale.better, plan.horizon)


def verdicts(made: list[Comparison]) -> list[Verdict]:
    """Each comparison's verdict: the primary on its own, and the further ones together by Holm's method."""
    primary, *further = (verdict(each.analysis) for each in made)
    p_values = [each.average.p_value for each in further]
    found = [primary]
    for place, each in enumerate(further):
        others = (*p_values[:place], *p_values[place + 1 :])
        found.append(replace(each, family=others))
    return found
