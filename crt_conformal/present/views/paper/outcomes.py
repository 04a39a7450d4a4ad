"""The outcomes of every comparison, as a paper's tables give them."""

from collections.abc import Callable
from itertools import groupby

from crt_conformal.analysis import effects
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.comparisons import comparisons, left_out
from crt_conformal.analysis.effects import Average, Finding
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.sample import ARMS, CLUSTER, NOUNS
from crt_conformal.outlook.summaries import ArmSummary
from crt_conformal.present.views import outcomes as overview
from crt_conformal.present.views.averages import mean_terms
from crt_conformal.present.views.paper.blocks import INDENT, Block, Figure, Row, Table, texts
from crt_conformal.present.views.paper.sidelights import sidelights
from crt_conformal.present.views.periods import each_period
from crt_conformal.present.wording import average, statistics
from crt_conformal.present.wording.statistics import NONE, stacked

_OUTWARDS = "CI, confidence interval; its ends are rounded outwards."
_RELATIVE = (
    "Ratios are of risks, mean counts or rates, treated over control. The number needed to treat, for one "
    "event more or fewer, is given only where the difference's interval leaves out zero."
)
_HOLM = "Holm's p"


def outcomes(whole: Analysis) -> list[Block]:
    if mean_terms(whole).observational:
        return [_as_observed(whole), *texts(left_out(whole), "warning")]
    forests = [
        Figure(each.chart, f"Average effects on {each.title}")
        for each in overview.forests(whole)
        if each.chart
    ]
    if (periods := each_period(whole)) and periods.chart:
        forests.insert(0, Figure(periods.chart, "The average effect in each period", *periods.paragraphs))
    return [
        differences(whole),
        *ratios(whole),
        *sidelights(whole),
        *forests,
        *texts(left_out(whole), "warning"),
    ]


def differences(whole: Analysis) -> Table:
    found = overview.rows(whole)
    findings = {each.comparison.number: each for each in effects.findings(whole)}
    adjusted = any(is_adjusted(each.comparison.analysis) for each in found)
    has_holm = len(found) > 2

    def cells(row: overview.Row) -> Row:
        finding = findings[row.comparison.number]
        plain = effects.average(row.comparison.analysis, adjusted=False)
        return (
            *("\n".join(statistics.observed(row.terms, arm, row.effect)) for arm in finding.arms),
            *_effect(row.terms, row.effect),
            *[_holm(finding)] * has_holm,
            *_effect(row.terms, plain) * adjusted,
        )

    header = (
        "Outcome",
        *_arm_headings(whole),
        *("Adjusted difference\n(95% CI)" if adjusted else "Difference\n(95% CI)", "p"),
        *[_HOLM] * has_holm,
        *("Unadjusted difference\n(95% CI)", "p") * adjusted,
    )
    note = [
        _key(whole, [row.terms for row in found]),
        f"Differences are {header[2]} minus {header[1]}{within_strata(whole)}, with "
        f"{counted_equally(whole)}.",
        "The arms are summed over the periods that were compared, and so differ by more than the treatment: "
        "the difference is taken within each period." * bool(whole.rollout),
        f"{_HOLM} allows for the {len(found) - 1} further comparisons; their intervals do not." * has_holm,
        _OUTWARDS,
        *(f"{overview.MARK.strip()} {each}" for each in overview.doubts(whole)),
    ]
    return Table(header, _grouped(found, cells, True), "Outcomes", " ".join(filter(None, note)))


def ratios(whole: Analysis) -> list[Block]:
    """The relative effects where there are any, and the intracluster correlation where there are patients."""
    found, has_patients = overview.rows(whole), whole.trial.has_patient_rows
    has_ratio = any(effects.ratio(row.comparison.analysis) for row in found)
    both = has_ratio and any(is_adjusted(row.comparison.analysis) for row in found)

    def cells(row: overview.Row) -> Row:
        analysis = row.comparison.analysis
        relative = [effects.ratio(analysis, each) for each in (True, False)[: 1 + both]]
        written = stacked if both else str
        return (
            *[written(statistics.ratio(each)) if each else NONE for each in relative] * has_ratio,
            *[_needed(analysis, row.terms, row.effect)] * has_ratio,
            *[written(statistics.correlation(effects.correlation(analysis)))] * has_patients,
        )

    names = ["Adjusted ratio", "Unadjusted ratio"] if both else ["Ratio"]
    names = [*names, "Number needed to treat"] * has_ratio + ["Intracluster correlation"] * has_patients
    note = [
        _RELATIVE * has_ratio,
        f"The correlation is that of period {whole.period}." * bool(whole.rollout and has_patients),
        *dict.fromkeys(
            each
            for row in found
            if effects.ratio(analysis := row.comparison.analysis)
            for each in effects.averages(analysis, scale="ratio").attrs["notes"]
            if each not in effects.averages(analysis).attrs["notes"]
        ),
    ]
    title = " and ".join(["relative effects"] * has_ratio + ["clustering"] * has_patients).capitalize()
    header = ("Outcome", *(f"{name}\n(95% CI)" for name in names))
    return (
        [Table(header, _grouped(found, cells, False), title, " ".join(filter(None, note)))] if names else []
    )


def is_adjusted(analysis: Analysis) -> bool:
    return bool(effects.averages(analysis).attrs["adjusted_for"])


def within_strata(analysis: Analysis) -> str:
    """Even an unadjusted difference is, and so need not be that of the arms as observed."""
    return " within strata" * bool(effects.averages(analysis).attrs["stratum"])


def counted_equally(analysis: Analysis) -> str:
    trial, level = analysis.trial, effects.quoted_level(analysis)
    if level != CLUSTER and trial.ratio:
        return "each arm's totals divided"
    return f"{NOUNS[level if trial.has_patient_rows else CLUSTER]}s counting equally"


def _arm_headings(whole: Analysis) -> tuple[str, str]:
    control, treated = mean_terms(whole).arms
    return control, treated if len({each.treated for each in comparisons(whole)}) == 1 else "Treated"


def _grouped(found: list[overview.Row], cells: Callable[[overview.Row], Row], units: bool) -> tuple[Row, ...]:
    """An outcome with several visits or arms heads its rows."""
    rows: list[Row] = []
    for _, members in groupby(found, lambda row: row.comparison.outcome):
        own = list(members)
        name = own[0].group + average.unit_note(own[0].terms) * units
        rows += [(name,)] * bool(own[0].name)
        for row in own:
            primary = " (primary)" * (row.is_primary and len(found) > 1) + overview.MARK * row.doubted
            rows.append(((INDENT + row.name if row.name else name) + primary, *cells(row)))
    return tuple(rows)


def _effect(terms: Terms, effect: Average) -> Row:
    return stacked(statistics.difference(terms, effect)), statistics.p_value(effect.p_value)


def _holm(finding: Finding) -> str:
    return statistics.p_value(finding.p_value) if finding.comparison.number else NONE


def _needed(analysis: Analysis, terms: Terms, effect: Average) -> str:
    if (needed := effects.number_needed(analysis)) is None:
        return NONE
    trial, side = analysis.trial, average.finding(terms, effect)
    whom = statistics.person_time(terms) or "clusters" * (not trial.has_patient_rows and not trial.ratio)
    after = [whom, f"to {side}" * (side in (average.BENEFIT, average.HARM))]
    estimate, _, interval = statistics.number_needed(needed).partition(" ")
    return " ".join(filter(None, [estimate, *after])) + f"\n{interval}"


def _key(whole: Analysis, all_terms: list[Terms]) -> str:
    def kind(terms: Terms) -> str:
        if terms.is_ratio:
            return "events/total (%)" if terms.is_percent else "events/time (rate)"
        return (
            "n/N (%)"
            if terms.answers
            else "mean (SD)" + " over clusters" * (not whole.trial.has_patient_rows)
        )

    text = f"The arms are as observed: {', or '.join(dict.fromkeys(map(kind, all_terms)))}."
    counted = [each.answers[1] for each in all_terms if each.answers and each.answers[1].lower() != "yes"]
    text += f" n counts “{'” or “'.join(dict.fromkeys(counted))}”." * bool(counted)
    return text + " Shares differ in percentage points." * any(each.is_percent for each in all_terms)


def _as_observed(whole: Analysis) -> Table:
    """Without randomization the arms can be described, but their difference is not the treatment's."""
    names, made, rows = overview.labels(whole), comparisons(whole), []
    for each in made:
        terms, trial = mean_terms(each.analysis), each.analysis.trial
        arms = (ArmSummary.of([trial], arm) for arm in ARMS)
        cells = ("\n".join(statistics.observed(terms, arm, Average(0, 0, 0))) for arm in arms)
        rows.append((names[each.number] + average.unit_note(terms), *cells))
    header = ("Outcome", *_arm_headings(whole))
    key = _key(whole, [mean_terms(each.analysis) for each in made]).partition(" Shares differ")[0]
    return Table(
        header, tuple(rows), "Outcomes", f"{key} The study was not randomized, so no difference is given."
    )
