"""Those who were lost: how they differed at baseline, and how far they could undo the average effect."""

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import effects
from crt_conformal.present.charts import tipping as chart
from crt_conformal.present.paper.baseline import describe, described_columns, percentages
from crt_conformal.present.paper.blocks import Block, Figure, TableBlock
from crt_conformal.present.paper.groups import two_arms, with_columns_of_all
from crt_conformal.present.verdict import tipping_words as words
from crt_conformal.present.verdict.average_terms import mean_terms, verdict_terms
from crt_conformal.present.verdict.average_words import as_heading

KEY, TIPPING = "the lost", "tipping point"


def dropout(whole: Analysis) -> list[Block]:
    """The lost of the primary comparison, and its tipping point. Nothing if nobody was lost."""
    if whole.trial.lost is None or whole.trial.lost.empty:
        return []
    return [_lost_beside_the_rest(whole), *tipping_plot(whole)]


def _lost_beside_the_rest(whole: Analysis) -> TableBlock:
    groups = [
        arm.only(kept, f"{as_heading(arm.name)},\n{name}")
        for arm in two_arms(whole)
        for name, kept in (("stayed", arm.analysed), ("lost", ~arm.analysed))
        if kept.any()
    ]
    groups = [with_columns_of_all(whole, each) for each in groups]
    rows = describe(whole, described_columns(whole), groups, sizes=False)
    when = f" in period {whole.period}" if whole.rollout else ""
    note = f"The lost have no value for {mean_terms(whole).outcome}{when}."
    if whole.trial.has_patient_rows:
        note += " A cluster can have patients in both of its arm's columns."
    title = "Those who were lost, and the rest, at baseline"
    return TableBlock(
        ("", *(each.name for each in groups)), tuple(rows), title, note + percentages(rows), KEY
    )


def tipping_plot(analysis: Analysis) -> list[Block]:
    sentence = words.tipping_sentence(analysis)
    if not sentence or (tipping := effects.tipping(analysis)) is None:
        return []
    terms, curve = verdict_terms(analysis), tipping.curve
    shift, point = curve["shift"].to_numpy(), tipping.point
    lost, unit = f"those lost from {terms.arms[tipping.arm]}", f" ({terms.unit})" if terms.unit else ""
    if words.is_about_a_share(analysis):
        shift, point = tipping.expected + tipping.direction * shift, tipping.tipped
        x_title = f"Share of {lost} with the outcome (%)"
    else:
        x_title = f"How much {words.way(terms, tipping)} {lost} did{unit}"
    picture = chart.picture(
        shift * terms.factor,
        curve[["estimate", "lower", "upper"]].to_numpy() * terms.factor,
        x_title,
        f"Average effect{unit}, with its 95% confidence interval",
        (point * terms.factor, "Tipping point") if tipping.is_possible and tipping.point else None,
    )
    note = f"{sentence} This concerns the average effect, not the intervals for one cluster or patient."
    return [Figure(picture, "The tipping point", note, TIPPING)]
