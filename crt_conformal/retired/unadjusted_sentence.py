"""The sentence for an unadjusted average, from before the adjusted one gave the verdict."""

from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.evaluate.average import AverageEffect


def average(terms: Terms, effect: AverageEffect) -> str:
    counting = (
        "each cluster counts equally" if effect.name.startswith("Cluster") else "each patient counts equally"
    )
    estimate, lower, upper = (
        terms.text(terms.nearest(v), True) for v in (effect.estimate, effect.lower, effect.upper)
    )
    return (
        f"{effect.name} effect ({counting}): {terms.with_unit(estimate)}, "
        f"95% confidence interval {lower} to {upper}."
    )
