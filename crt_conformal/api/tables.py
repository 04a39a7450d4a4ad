"""A result's tables: the averages, the sensitivity analyses, and what new patients can expect."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis, Question
from crt_conformal.analysis.results import effects, periods
from crt_conformal.analysis.results.comparisons import Comparison, comparisons
from crt_conformal.api.further import shown_comparison
from crt_conformal.api.listeners import Listener
from crt_conformal.data.columns import file_rows
from crt_conformal.data.errors import InputError, without_hints
from crt_conformal.data.identifiers import tidy_ids
from crt_conformal.data.new_data import optional_column
from crt_conformal.data.notes import warning
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.present.conformal.intervals import Intervals, interval_levels
from crt_conformal.present.paper.baseline import baseline
from crt_conformal.present.paper.blocks import INDENT, TableBlock
from crt_conformal.present.patient import forecast
from crt_conformal.present.verdict import averages
from crt_conformal.present.verdict import headline as verdict
from crt_conformal.present.verdict import sensitivity as sensitivity_view

_WHICH = ("outcome", "time", "treated")
_INTERVAL = ("lower", "upper", "guarantee", "approximate", "unbounded")


def suggest_nothing(analysis: Analysis) -> None:
    """Unlike the app, a table assumes no good result, and uses every covariate."""
    display = analysis.settings.display
    inputs = analysis.trial.covariates if display.inputs is None else display.inputs
    analysis.change("display", good=display.good or "", inputs=inputs)
    outcomes = analysis.settings.further.outcomes
    analysis.change("further", outcomes=tuple(replace(each, good=each.good or "") for each in outcomes))


def fit_averages(
    whole: Analysis, listener: Listener, fit: Callable[[Analysis], object] = effects.average
) -> None:
    """Fits each comparison and each of its periods in turn, so that the progress can be shown."""
    effects.outlook(whole)  # an observational study is refused here
    parts = [part for each in comparisons(whole) for part in (*periods.usable(each.analysis), each.analysis)]
    for part in listener.steps("Averages", parts):
        fit(part)


def verdict_sentences(whole: Analysis) -> list[str]:
    """Whether it worked, any harm that a further comparison shows, and what qualifies the verdict."""
    headline, qualifiers = averages.opening(whole)
    return list(filter(None, [headline, verdict.harms(whole), qualifiers]))


def summary(whole: Analysis, listener: Listener) -> pd.DataFrame:
    """Every comparison's averages, after those of its periods."""
    fit_averages(whole, listener, averages.all_averages)
    listener.note(*verdict_sentences(whole))
    if not periods.no_forecast(whole) and (chances := forecast.typical_chances(whole)):
        listener.note(chances)
    findings, remarks = effects.findings(whole), []
    for each in findings:
        analysis = each.comparison.analysis
        known = effects.plan_notes(analysis)
        remarks += [text for text in effects.averages(analysis).attrs["notes"] if text not in known]
    listener.note(*dict.fromkeys(remarks))
    table = pd.concat(map(_averages, findings), ignore_index=True)
    if len(findings) == 1:  # `shown` is there to allow for the number of comparisons
        table = table.drop(columns="shown")
    table = _with_last(table, ("p_value", "df"))
    return table if _has_several(whole) else table.drop(columns=list(_WHICH))


def sensitivity(whole: Analysis, listener: Listener) -> pd.DataFrame:
    """The sensitivity analyses of the comparison that is switched to."""
    analysis = shown_comparison(whole, listener)
    effects.outlook(analysis)  # an observational study is refused here
    table = sensitivity_view.numbers(analysis)
    listener.note(*filter(None, [sensitivity_view.NOT_A_MENU, sensitivity_view.caveat(analysis)]))
    if analysis is not whole:
        listener.note("Here, whether an effect is shown does not allow for the number of comparisons.")
    return table


def predictions(whole: Analysis, new: pd.DataFrame, question: Question, listener: Listener) -> pd.DataFrame:
    """For each comparison, each new patient's expected outcomes, chances, gain and interval."""
    effects.outlook(whole)  # an observational study is refused here
    if reason := periods.no_forecast(whole):
        raise InputError(reason)
    listener.note(*verdict_sentences(whole))
    tables, notes = [], []
    for each in listener.steps("Predictions", comparisons(whole)):
        expected, remarks = _expected(each.analysis, new)
        interval, warnings = _interval(each.analysis, new, question)
        # The arm's name needs another column than the outcome that is expected under it.
        tables.append(_labelled(expected, each, ("outcome", "time", "treated_arm")).join(interval))
        notes += [*remarks, *warnings]
    listener.note(*dict.fromkeys(notes))
    table = _with_last(pd.concat(tables), _INTERVAL)
    return table if _has_several(whole) else table.drop(columns=["outcome", "time", "treated_arm"])


def baseline_table(whole: Analysis) -> pd.DataFrame:
    """The report's table of characteristics at baseline, with each heading repeated beside its rows."""
    parts = [block for block in baseline(whole) if isinstance(block, TableBlock)]
    rows, section, characteristic = [], "", ""
    for same_row in zip(*(part.rows for part in parts), strict=True):
        name, cells = same_row[0][0], [cell for row in same_row for cell in row[1:]]
        if not cells:
            section = name
        elif name.startswith(INDENT):
            rows.append([section, characteristic, name.removeprefix(INDENT), *cells])
        else:
            characteristic = name
            if any(cells):
                rows.append([section, characteristic, "", *cells])
    groups = [" ".join(name.split()) for part in parts for name in part.header[1:]]
    return pd.DataFrame(rows, columns=["section", "characteristic", "category", *groups])


def _has_several(whole: Analysis) -> bool:
    """Whether a table must say which comparison or period each row is for."""
    return whole.rollout is not None or len(comparisons(whole)) > 1


def _labelled(table: pd.DataFrame, comparison: Comparison, names: tuple[str, ...] = _WHICH) -> pd.DataFrame:
    labels = dict(zip(names, (comparison.outcome, comparison.time, comparison.treated), strict=True))
    if threats := without_hints(" ".join(comparison.analysis.threats)):
        labels["warning"] = threats
    return table.assign(**labels)


def _with_last(table: pd.DataFrame, last: tuple[str, ...]) -> pd.DataFrame:
    """Newer columns go after the released ones, whose places programs may rely on."""
    present = [name for name in last if name in table]
    return table[[*table.columns.drop(present), *present]]


def _averages(finding: effects.ComparisonResult) -> pd.DataFrame:
    """One comparison's rows. `shown` is filled in only on the row that gives its verdict."""
    comparison, analysis = finding.comparison, finding.comparison.analysis
    tables = [
        _labelled(_of_one(each), replace(comparison, analysis=each)) for each in periods.usable(analysis)
    ]
    whole, (group, level) = _of_one(analysis), averages.verdict_row(analysis)
    gives_verdict = (whole["group"] == group) & (whole["level"] == level)
    whole["shown"] = pd.Series(finding.verdict.shown, whole.index, "boolean").where(gives_verdict)
    return pd.concat([*tables, _labelled(whole, comparison)])


def _of_one(analysis: Analysis) -> pd.DataFrame:
    table = averages.all_averages(analysis).astype({"patients": int})
    return table.assign(variation_p_value=np.nan if analysis.rollout else effects.variation(analysis).p_value)


def _expected(analysis: Analysis, new: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The outcomes, chances and gain, with their notes."""
    fitted = effects.form_outlook(analysis)
    table, gain = fitted.predict(new), fitted.gain(new)
    notes = [*filter(None, [forecast.good_definition(analysis)]), *table.attrs["notes"]]
    table[["gain", "gain_lower", "gain_upper"]] = gain[["estimate", "lower", "upper"]].to_numpy()
    if column := optional_column(new, analysis.trial.patient):
        table.insert(0, "patient", tidy_ids(new[column]))
    else:
        table.insert(0, "row", file_rows(new, new.index.to_numpy()))
    return table, notes


def _interval(analysis: Analysis, new: pd.DataFrame, question: Question) -> tuple[pd.DataFrame, list[str]]:
    """Each patient's own interval, with its notes. It has no columns where a patient has none."""
    none = pd.DataFrame(index=new.index)
    if INDIVIDUAL not in interval_levels(analysis):
        return none, []
    if not all(optional_column(new, name) for name in analysis.trial.covariates):
        inputs = analysis.display.inputs or ()
        analysis = analysis.part("inputs alone", analysis.settings)
        analysis.change("mapping", covariates=inputs)
    try:
        found = Intervals.of_new(analysis, new, INDIVIDUAL, question)
    except InputError as error:  # such as with a method that is for clusters alone; the chances still stand
        return none, [warning("interval", f"No interval is given for each patient. {error}")]
    return found.table[list(_INTERVAL)], [*found.warnings, found.guarantee]
