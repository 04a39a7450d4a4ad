"""`crt-conformal outlook`: the averages and their variation, or what each new patient can expect."""

from argparse import Namespace

import pandas as pd

from crt_conformal.analysis import answers, saved
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.cli.loading import load_analysis, load_new
from crt_conformal.cli.output import note, write_table
from crt_conformal.data.columns import file_rows
from crt_conformal.data.identifiers import tidy_ids
from crt_conformal.data.newcomers import optional_column
from crt_conformal.present.views import averages, forecast


def outlook(options: Namespace) -> int:
    analysis, _ = load_analysis(options)
    answers.outlook(analysis)  # an observational study is refused here
    if "settings" not in options and options.file.suffix.lower() != f".{saved.EXTENSION}":
        # As in Python, and unlike the app, nothing is suggested.
        display = analysis.settings.display
        inputs = analysis.trial.covariates if display.inputs is None else display.inputs
        analysis.change("display", good=display.good or "", inputs=inputs)
    note(*filter(None, averages.opening(analysis)))
    new = load_new(analysis, options)
    table = _each_patient(analysis, new[0]) if new else _averages(analysis)
    warning = {"warning": " ".join(analysis.threats)} if analysis.threats else {}
    write_table(table.assign(**warning), getattr(options, "out", None))
    return 0


def _averages(analysis: Analysis) -> pd.DataFrame:
    note(*answers.averages(analysis).attrs["notes"], *filter(None, [forecast.typical_chances(analysis)]))
    table = averages.all_averages(analysis).astype({"patients": int})
    return table.assign(variation_p_value=answers.variation(analysis).p_value)


def _each_patient(analysis: Analysis, new: pd.DataFrame) -> pd.DataFrame:
    table = answers.form(analysis).outlook.predict(new)
    note(*filter(None, [forecast.good_definition(analysis)]), *table.attrs["notes"])
    if column := optional_column(new, analysis.trial.patient):
        table.insert(0, "patient", tidy_ids(new[column]))
    else:
        table.insert(0, "row", file_rows(new, new.index.to_numpy()))
    return table
