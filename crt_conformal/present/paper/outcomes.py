"""The outcomes of every comparison, as a paper's tables give them."""

from collections.abc import Callable
from dataclasses import replace
from itertools import groupby

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import contrasts, effects
from crt_conformal.analysis.results.comparisons import comparisons, left_out
from crt_conformal.analysis.results.effects import Average
from crt_conformal.analysis.results.plan import chosen_plan
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.errors import some, without_hints
from crt_conformal.data.sample import ARMS
from crt_conformal.outlook.averages.contrast import RATIO, has_ratio
from crt_conformal.outlook.averages.summaries import ArmSummary, number_needed
from crt_conformal.present.paper import observed, secondary
from crt_conformal.present.paper.blocks import INDENT, Block, Figure, Row, TableBlock, joined, texts
from crt_conformal.present.paper.over_time import over_time
from crt_conformal.present.verdict import average_words, plan_words, sensitivity, statistics
from crt_conformal.present.verdict import outcomes as overview
from crt_conformal.present.verdict.average_terms import mean_terms, verdict_terms
from crt_conformal.present.verdict.statistics import NONE, stacked

KEY, RELATIVE, SENSITIVITY = "outcomes", "relative effects", "sensitivity"
_ABBREVIATIONS = "CI, confidence interval, with its ends rounded outwards; df, degrees of freedom."
FORESTS = "forest plots"
_GREYED = "An interval that leaves out zero is grey if it does not stand among so many comparisons."
_HOLM = "Holm's p"

Lines = Callable[[overview.ComparisonRow], list[Row]]


def outcomes(whole: Analysis) -> list[Block]:
    if mean_terms(whole).observational:
        return [_as_observed(whole), *texts(left_out(whole), "warning")]
    could_be_chance = any(row.verdict.could_be_chance for row in overview.rows(whole))
    forests = [
        Figure(each.chart, f"Average effects on {each.title}", _GREYED if could_be_chance else "", FORESTS)
        for each in overview.forests(whole)
        if each.chart
    ]
    return [
        differences(whole),
        *ratios(whole),
        *over_time(whole),
        sensitivity_table(whole),
        *secondary.secondary_analyses(whole),
        *forests,
        *texts(left_out(whole), "warning"),
    ]


def differences(whole: Analysis) -> TableBlock:
    """Each arm as observed, and the difference that gives the verdict. With a horizon, the rate follows."""
    found = overview.rows(whole)
    has_holm = len(found) > 2

    def lines(row: overview.ComparisonRow) -> list[Row]:
        analysis = row.comparison.analysis
        arms = effects.arms(analysis)
        counts = [observed.numbers_analysed(analysis, arm) for arm in arms]
        cells = [f"{value}\n{count}" for value, count in zip(observed.values(row), counts, strict=True)]
        holm = NONE if row.is_primary else statistics.p_value(row.verdict.p_value)
        own = [(*cells, *_effect(row.terms, row.effect), holm)]
        if row.verdict.horizon is not None:
            terms, rate = mean_terms(analysis), effects.average(analysis)
            own.append((*(observed.value(terms, arm, rate) for arm in arms), *_effect(terms, rate), NONE))
        return own if has_holm else [line[:-1] for line in own]

    control, treated = map(average_words.as_heading, arm_names(whole))
    header = [
        "Outcome",
        f"{control},\nobserved",
        f"{treated},\nobserved",
        difference_heading(found),
        "df",
        "p",
    ]
    note = [
        observed.key(found),
        "Under them are the numbers with an outcome.",
        about_differences(whole),
    ]
    if any(row.verdict.horizon is not None for row in found):
        note.append("A rate is events/time (rate). It stands beside the chance, which gives the verdict.")
    if has_holm:
        header.append(_HOLM)
        note.append(f"{_HOLM} allows for the {len(found) - 1} further comparisons; their intervals do not.")
    note += [_ABBREVIATIONS, *(f"{overview.MARK.strip()} {each}" for each in overview.doubts(whole))]
    return TableBlock(tuple(header), _grouped(found, lines, with_units=True), "Outcomes", joined(note), KEY)


def difference_heading(found: list[overview.ComparisonRow]) -> str:
    adjusted = any(is_adjusted(each.comparison.analysis) for each in found)
    return "Adjusted difference\n(95% CI)" if adjusted else "Difference\n(95% CI)"


def about_differences(whole: Analysis) -> str:
    """Which way the differences run, and why they need not be the gaps between the arms as observed."""
    found, (control, treated), plan = overview.rows(whole), arm_names(whole), chosen_plan(whole)
    reasons = {
        "the covariates": any(is_adjusted(each.comparison.analysis) for each in found),
        "the strata": bool(within_strata(whole)),
        "the lost": any(chosen_plan(each.comparison.analysis).fills_lost for each in found),
        "the passing of time": whole.rollout is not None,
    }
    sentences = [f"Differences are {treated} minus {control} ({plan_words.name(whole, plan)})."]
    if allowed := [reason for reason, applies in reasons.items() if applies]:
        sentences.append(f"They allow for {some(allowed)}, which the observed values do not.")
    if whole.rollout:
        sentences.append("The arms are pooled over the periods that had both arms.")
    if any(row.terms.is_percent for row in found):
        sentences.append("Shares differ in percentage points.")
    return joined(sentences)


def ratios(whole: Analysis) -> list[Block]:
    """The relative effects where there are any, and the intracluster correlation where there are patients."""
    found, has_patients = overview.rows(whole), whole.trial.has_patient_rows
    analyses = [row.comparison.analysis for row in found]
    has_ratios = any(map(has_a_ratio, analyses))
    adjusted = any(map(is_adjusted, analyses))
    wanted = {
        "Unadjusted difference": adjusted and len(found) > 1,  # the sensitivity table has the primary's alone
        "Adjusted ratio" if adjusted else "Ratio": has_ratios,
        "Unadjusted ratio": has_ratios and adjusted,
        "Number needed to treat": any(needed(row) for row in found),
        "Intracluster correlation": has_patients,
    }
    if not (names := [name for name, applies in wanted.items() if applies]):
        return []

    def lines(row: overview.ComparisonRow) -> list[Row]:
        analysis, horizon = row.comparison.analysis, row.verdict.horizon
        correlation = statistics.correlation(effects.correlation(analysis))
        own = [(*_on_both_scales(analysis, row.terms, horizon), _needed_cell(row), correlation)]
        if horizon is not None:  # the correlation is that of the events over all follow-up
            rate = _on_both_scales(analysis, mean_terms(analysis), None)
            own = [(*own[0][:-1], NONE), (*rate, NONE, correlation)]
        write = stacked if len(names) > 3 else str
        return [
            tuple(write(cell) for cell, applies in zip(line, wanted.values(), strict=True) if applies)
            for line in own
        ]

    subjects = {
        "unadjusted effects": wanted["Unadjusted difference"],
        "relative effects": has_ratios,
        "clustering": has_patients,
    }
    title = some([subject for subject, applies in subjects.items() if applies]).capitalize()
    header = ("Outcome", *(f"{name}\n(95% CI)" for name in names))
    note = _about_ratios(whole, has_ratios, wanted["Number needed to treat"])
    return [TableBlock(header, _grouped(found, lines, with_units=False), title, note, RELATIVE)]


def sensitivity_table(whole: Analysis) -> TableBlock:
    """The primary comparison under each other analysis that applies."""
    part = sensitivity.section(whole)
    assert part.table is not None
    notes = list(part.paragraphs)
    if whole.trial.is_censored and whole.settings.display.horizon is None:
        notes.append(f"The chance is by {secondary.SUGGESTED_TIME}.")
    terms = verdict_terms(whole)
    title = f"Sensitivity analyses of {terms.outcome}"
    if terms.arms != arm_names(whole):
        title += f", with {terms.arms[1]}"
    return TableBlock.of(part.table, title, without_hints(joined(notes)), SENSITIVITY)


def has_a_ratio(analysis: Analysis) -> bool:
    """False for a measurement, and for an event that nobody had."""
    return has_ratio(analysis.trial) and not analysis.trial.is_constant


def ratio(analysis: Analysis, horizon: float | None, adjusted: bool = True) -> Average | None:
    """The ratio of risks, mean counts or rates; with a horizon, of the chances. None for a measurement."""
    if not has_a_ratio(analysis):
        return None
    plan = replace(chosen_plan(analysis), horizon=horizon, adjusted=adjusted)
    return contrasts.contrast(analysis, plan).average(plan.level, RATIO)


def needed(row: overview.ComparisonRow) -> Average | None:
    """The number needed to treat for one event more or fewer. None unless the verdict shows an effect."""
    return (
        number_needed(row.effect) if row.verdict.shown and has_ratio(row.comparison.analysis.trial) else None
    )


def needed_unit(row: overview.ComparisonRow) -> str:
    """What the number needed to treat counts."""
    trial = row.comparison.analysis.trial
    if time := statistics.person_time(row.terms):
        return time
    return "patients" if trial.has_patient_rows or trial.ratio else "clusters"


def is_adjusted(analysis: Analysis) -> bool:
    return bool(contrasts.contrast(analysis, chosen_plan(analysis)).facts["adjusted_for"])


def within_strata(analysis: Analysis) -> str:
    """The words " within strata", if that is how the arms are compared, adjusted or not."""
    return " within strata" if contrasts.contrast(analysis, chosen_plan(analysis)).facts["stratum"] else ""


def arm_names(whole: Analysis) -> tuple[str, str]:
    """The control arm's name, and the treated arm's or a word for them all."""
    control, treated = mean_terms(whole).arms
    return control, treated if len({each.treated for each in comparisons(whole)}) == 1 else "Treated"


def _grouped(found: list[overview.ComparisonRow], lines: Lines, with_units: bool) -> tuple[Row, ...]:
    """The rows with their names. An outcome with several visits or arms heads its rows.

    A comparison's second line, if it has one, is its rate.
    """
    rows: list[Row] = []
    for _, members in groupby(found, lambda row: row.comparison.outcome):
        own = list(members)
        group = own[0].group + (average_words.unit_note(own[0].terms) if with_units else "")
        if own[0].name:
            rows.append((group,))
        for row in own:
            name = INDENT + row.name if row.name else group
            if row.is_primary and len(found) > 1:
                name += ", primary"
            if row.doubted:
                name += overview.MARK
            first, *rate = lines(row)
            unit = average_words.unit_note(mean_terms(row.comparison.analysis)) if with_units else ""
            rows += [(name, *first), *((f"{INDENT}Rate{unit}", *line) for line in rate)]
    return tuple(rows)


def _effect(terms: Terms, effect: Average) -> Row:
    if average_words.all_alike(terms, effect):
        return average_words.reading(terms, effect, shown=False), NONE, NONE
    return (
        stacked(statistics.difference(terms, effect)),
        average_words.degrees_of_freedom(effect),
        statistics.p_value(effect.p_value),
    )


def _on_both_scales(analysis: Analysis, terms: Terms, horizon: float | None) -> Row:
    """The unadjusted difference, the ratio, and the unadjusted ratio."""
    if analysis.trial.is_constant:
        return NONE, NONE, NONE
    plain = contrasts.effect(analysis, replace(chosen_plan(analysis), horizon=horizon, adjusted=False))
    relative = (ratio(analysis, horizon, adjusted) for adjusted in (True, False))
    return statistics.difference(terms, plain), *(
        statistics.ratio(each) if each else NONE for each in relative
    )


def _needed_cell(row: overview.ComparisonRow) -> str:
    if (found := needed(row)) is None:
        return NONE
    estimate, _, interval = statistics.number_needed(found).partition(" ")
    words = [estimate, needed_unit(row).removeprefix("patients")]
    if row.verdict.is_benefit or row.verdict.is_harm:
        words.append(f"to {average_words.in_a_word(row.verdict)}")
    return joined([*words, interval])


def _about_ratios(whole: Analysis, has_ratios: bool, has_needed: bool) -> str:
    notes = []
    if has_ratios:
        notes.append("Ratios are of risks, mean counts or rates, treated over control.")
    if has_needed:
        notes.append(
            "The number needed to treat for one event more or fewer is given where an effect is shown."
        )
    if whole.rollout and whole.trial.has_patient_rows:
        notes.append(f"The correlation is that within period {whole.period}.")
    for each in comparisons(whole):
        if has_a_ratio(each.analysis):
            usual = effects.averages(each.analysis).attrs["notes"]
            of_ratios = effects.averages(each.analysis, scale=RATIO).attrs["notes"]
            notes += [note for note in of_ratios if note not in usual]
    return joined(dict.fromkeys(notes))


def _as_observed(whole: Analysis) -> TableBlock:
    """The arms of a study that was not randomized. Their difference is not the treatment's."""
    names, made, rows = overview.labels(whole), comparisons(whole), []
    for each in made:
        terms, cells = mean_terms(each.analysis), []
        for arm in (ArmSummary.of([each.analysis.trial], code) for code in ARMS):
            value = observed.value(terms, arm, Average(0, 0, 0))
            cells.append(f"{value}\n{observed.numbers_analysed(each.analysis, arm)}")
        rows.append((names[each.number] + average_words.unit_note(terms), *cells))
    all_terms = [mean_terms(each.analysis) for each in made]
    kinds = dict.fromkeys(observed.kind(whole, terms) for terms in all_terms)
    note = (
        f"The arms are as observed: {', or '.join(kinds)}.{observed.what_is_counted(all_terms)} The study "
        "was not randomized, so no difference is given."
    )
    return TableBlock(("Outcome", *arm_names(whole)), tuple(rows), "Outcomes", note, KEY)
