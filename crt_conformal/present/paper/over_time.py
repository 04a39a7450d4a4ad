"""Where clusters change arm: the effect by time on treatment, and in each period."""

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import effects, periods
from crt_conformal.analysis.results.plan import chosen_plan
from crt_conformal.present.paper.blocks import Block, Figure, TableBlock, joined
from crt_conformal.present.paper.secondary import arm_headings
from crt_conformal.present.verdict import average_words, statistics
from crt_conformal.present.verdict.average_terms import mean_terms, verdict_terms
from crt_conformal.present.verdict.periods import by_time_on_treatment, each_period

BY_TIME, BY_PERIOD = "by time on treatment", "by period"


def over_time(whole: Analysis) -> list[Block]:
    """The tables, and a figure of the effects whose mean is the verdict. Empty for a parallel trial."""
    blocks: list[Block] = []
    if (times := by_time_on_treatment(whole)) and times.table is not None and times.chart:
        terms, title = verdict_terms(whole), "The effect by time on treatment"
        sign = f"Differences are {terms.arms[1]} minus {terms.arms[0]}{statistics.unit_clause(terms)}."
        blocks.append(TableBlock.of(times.table, title, joined([sign, *times.paragraphs]), BY_TIME))
        blocks.append(Figure(times.chart, title, key=BY_TIME))
    if (part := each_period(whole)) and len(periods.usable(whole)) > 1:
        blocks.append(_each_period(whole))
        if part.chart and chosen_plan(whole).within_periods:
            blocks.append(Figure(part.chart, "The average effect in each period", key=BY_PERIOD))
    return blocks


def _each_period(whole: Analysis) -> TableBlock:
    terms = mean_terms(whole)
    rows = tuple(
        (
            period,
            *(value or statistics.NONE for value in average_words.arm_values(terms, effect)),
            statistics.difference(terms, effect),
            average_words.degrees_of_freedom(effect),
            statistics.p_value(effect.p_value),
        )
        for period, effect in effects.by_period(whole).items()
    )
    header = ("Period", *arm_headings(terms, bool(whole.trial.covariates)), "Difference (95% CI)", "df", "p")
    note = (
        f"Each period is analysed as a parallel trial of its own{statistics.unit_clause(terms)}. One period "
        "alone can mislead, and nothing allows for their number."
    )
    return TableBlock(
        header,
        rows,
        f"{average_words.as_heading(terms.outcome)} in each period with both arms",
        note,
        BY_PERIOD,
    )
