"""`crt-conformal outlook`: the averages and their variation, or what each new patient can expect."""

from argparse import Namespace
from dataclasses import replace

import numpy as np
import pandas as pd

from crt_conformal.analysis import effects, periods, saved
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.comparisons import Comparison, comparisons
from crt_conformal.cli.loading import load_analysis, load_new
from crt_conformal.cli.output import note, write_table
from crt_conformal.data.columns import file_rows
from crt_conformal.data.errors import InputError, without_hints
from crt_conformal.data.identifiers import tidy_ids
from crt_conformal.data.newcomers import optional_column
from crt_conformal.present.views import averages, forecast

_WHICH = ("outcome", "time", "treated")


def outlook(options: Namespace) -> int:
    analysis, _ = load_analysis(options)
    effects.outlook(analysis)  # an observational study is refused here
    if "settings" not in options and options.file.suffix.lower() != f".{saved.EXTENSION}":
        _suggest_nothing(analysis)
    note(*filter(None, averages.opening(analysis)))
    new, found = load_new(analysis, options), comparisons(analysis)
    if new and (reason := periods.no_forecast(analysis)):
        raise InputError(reason)
    if new:
        tables = [_labelled(_each_patient(each.analysis, new[0]), each) for each in found]
    else:
        note(*filter(None, [] if periods.no_forecast(analysis) else [forecast.typical_chances(analysis)]))
        tables = [_averages(each, len(found) > 1) for each in effects.findings(analysis)]
    note(
        *dict.fromkeys(
            text for each in found[1:] for text in each.analysis.warnings if text not in analysis.notes
        )
    )
    table = pd.concat(tables, ignore_index=True)
    if len(found) == 1 and not analysis.rollout:
        table = table.drop(columns=list(_WHICH))
    elif new:  # a patient's table has a column of that name already
        table = table.rename(columns={"treated": "treated_arm"})
    table = table.rename(columns={"expected_treated": "treated"})
    write_table(table, getattr(options, "out", None))
    return 0


def _suggest_nothing(analysis: Analysis) -> None:
    """As in Python, and unlike the app."""
    display = analysis.settings.display
    inputs = analysis.trial.covariates if display.inputs is None else display.inputs
    analysis.change("display", good=display.good or "", inputs=inputs)
    outcomes = analysis.settings.further.outcomes
    analysis.change("further", outcomes=tuple(replace(each, good=each.good or "") for each in outcomes))


def _labelled(table: pd.DataFrame, comparison: Comparison) -> pd.DataFrame:
    threats = without_hints(" ".join(comparison.analysis.threats))
    labels = dict(zip(_WHICH, (comparison.outcome, comparison.time, comparison.treated), strict=True))
    return table.assign(**labels | ({"warning": threats} if threats else {}))


def _averages(finding: effects.Finding, is_one_of_several: bool) -> pd.DataFrame:
    comparison, analysis = finding.comparison, finding.comparison.analysis
    note(*effects.averages(analysis).attrs["notes"])
    tables = [
        _labelled(_of_one(each), replace(comparison, analysis=each)) for each in periods.usable(analysis)
    ]
    whole = _of_one(analysis)
    if is_one_of_several:
        gives_verdict = (whole["group"] == "Everybody") & (whole["level"] == _verdict_level(analysis))
        whole["shown"] = pd.Series(finding.shown, whole.index, "boolean").where(gives_verdict)
    return pd.concat([*tables, _labelled(whole, comparison)])


def _of_one(analysis: Analysis) -> pd.DataFrame:
    table = averages.all_averages(analysis).astype({"patients": int})
    return table.assign(variation_p_value=np.nan if analysis.rollout else effects.variation(analysis).p_value)


def _verdict_level(analysis: Analysis) -> str:
    level = effects.quoted_level(analysis)
    return level if level in averages.all_averages(analysis)["level"].tolist() else analysis.levels[0]


def _each_patient(analysis: Analysis, new: pd.DataFrame) -> pd.DataFrame:
    fitted = effects.form_outlook(analysis)
    table, gain = fitted.predict(new), fitted.gain(new)
    note(*filter(None, [forecast.good_definition(analysis)]), *table.attrs["notes"])
    table = table.rename(columns={"treated": "expected_treated"})
    table[["gain", "gain_lower", "gain_upper"]] = gain[["estimate", "lower", "upper"]].to_numpy()
    if column := optional_column(new, analysis.trial.patient):
        table.insert(0, "patient", tidy_ids(new[column]))
    else:
        table.insert(0, "row", file_rows(new, new.index.to_numpy()))
    return table
