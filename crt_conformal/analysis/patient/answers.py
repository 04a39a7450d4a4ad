"""What an analysis says about a new patient, through its form."""

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient.form import Form, Known, Values
from crt_conformal.analysis.patient.inputs import Input
from crt_conformal.analysis.results.effects import Average as Average
from crt_conformal.analysis.results.effects import average as average
from crt_conformal.analysis.results.effects import averages as averages
from crt_conformal.analysis.results.effects import form_outlook
from crt_conformal.analysis.results.effects import outlook as outlook
from crt_conformal.analysis.results.effects import variation as variation
from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.conformal.guarantee import AUTO, DIRECT, OBSERVED, SHIFT, UNKNOWN, floor
from crt_conformal.conformal.model import ConformalEffects
from crt_conformal.data.cells import as_number, as_text, fold
from crt_conformal.data.columns import find_column
from crt_conformal.data.new_data import NewData
from crt_conformal.data.notes import as_note
from crt_conformal.data.pairs import UNDECLARED_PAIRS
from crt_conformal.data.sample import ARMS, INDIVIDUAL
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import Trial
from crt_conformal.learners.catalogue import ADDITIVE

_MOST_CODES = 6
_NO_INTERVAL = {"estimate": np.nan, "lower": -np.inf, "upper": np.inf, "unbounded": True}
_NO_INTERVAL |= {"guarantee": 1.0, "approximate": False}


def form(analysis: Analysis) -> Form:
    fitted, seed, method = form_outlook(analysis), analysis.settings.model.random_state, _method(analysis)
    return analysis.remember(
        "form", (fitted, seed, method), lambda: Form(_short_trial(analysis), None, seed, method, fitted)
    )


def _short_trial(analysis: Analysis) -> Trial:
    return analysis.trial.with_covariates(analysis.display.inputs or ())


def _method(analysis: Analysis) -> str:
    """The form's method: the default, or the earlier default if the other screens use that."""
    return SHIFT if analysis.settings.model.method == SHIFT else AUTO


def inputs(analysis: Analysis) -> list[Input]:
    display = analysis.display
    key = analysis.trial_key, display.inputs, display.input_words, display.outcome_name, display.unit
    return analysis.remember(
        "inputs", key, lambda: [an_input(analysis, each) for each in display.inputs or ()]
    )


def an_input(analysis: Analysis, column: str) -> Input:
    return Input.of(analysis.trial, column, analysis.display, analysis.baseline_outcome)


def codes_to_name(analysis: Analysis, asked: Input) -> str:
    """An input's few numeric codes with their words so far, as in `InputWords.choices`. Else empty."""
    codes = analysis.trial.frame[asked.column].dropna().unique()
    coding = analysis.trial.coding_of(asked.column)
    if len(codes) > _MOST_CODES or not all(as_number(each) % 1 == 0 for each in codes):
        return ""
    keys = sorted(map(as_text, codes), key=as_number)
    values = [
        as_number(key) if coding.categories is None else list(coding.categories).index(key) for key in keys
    ]
    return "; ".join(
        f"{key} = {asked.choices.get(value, key)}" for key, value in zip(keys, values, strict=True)
    )


def outcome_input(analysis: Analysis) -> Input:
    terms = analysis.terms(INDIVIDUAL)
    label = terms.outcome[:1].upper() + terms.outcome[1:]
    if terms.unit:
        label += f" ({terms.unit})"
    return Input.outcome(analysis.trial, label, terms.answers)


def values_in(analysis: Analysis, row: pd.DataFrame) -> Values:
    """The form's inputs, as one row of a file gives them."""
    coding = map(analysis.trial.coding_of, analysis.display.inputs or ())
    return {each.column: float(each.read(row, find_column(row.columns, each.column))[0]) for each in coding}


def new_patient(
    analysis: Analysis, values: Values, known: Known | None, assignment: str = UNKNOWN
) -> tuple[pd.DataFrame, NamedSubgroup | None]:
    """The form's interval, as a row like the engine's; and the subgroup in force, if they are in it."""
    if analysis.trial.is_censored:
        return pd.DataFrame([_NO_INTERVAL]), None
    short, subgroup = form(analysis), analysis.subgroup_for(INDIVIDUAL)
    if subgroup and not _is_inside(short, subgroup, values):
        subgroup = None
    effects = short.effects(values, analysis.alpha, known, subgroup.rule if subgroup else None)
    row = {} if known is None else {"arm": known[0], "outcome": known[1]}
    for prefix, bounds in (
        ("", effects.effect),
        ("control_", effects.control),
        ("treated_", effects.treated),
    ):
        row |= {prefix + name: float(ends[0]) for name, ends in vars(bounds).items()}
    claim = {
        "guarantee": form_floor(analysis.alpha, known is not None, assignment),
        "approximate": bool(faults(analysis, values, known)) or is_approximate(analysis),
        "unbounded": bool(effects.unbounded[0]),
    }
    return pd.DataFrame([row | claim]), subgroup


def faults(analysis: Analysis, values: Values, known: Known | None = None) -> list[tuple[Input, str]]:
    """Each known value that is impossible or unlike the trial's, with the kind of fault."""
    entries = [(each, values[each.column]) for each in inputs(analysis)]
    entries += [(outcome_input(analysis), known[1])] if known else []
    return [(each, kind) for each, value in entries if not np.isnan(value) and (kind := each.fault(value))]


def form_floor(alpha: float, outcome_known: bool, assignment: str) -> float:
    return floor(SHIFT, alpha, OBSERVED if outcome_known else DIRECT, assignment)


def is_approximate(analysis: Analysis) -> bool:
    return analysis.is_stratified or any(
        as_note(each).kind == UNDECLARED_PAIRS for each in analysis.trial.notes
    )


def _is_inside(short: Form, subgroup: NamedSubgroup, values: Values) -> bool:
    """Whether a new patient is in a subgroup. They are not if its rule needs more than the form asks."""
    rule = Subgroup.parse(subgroup.rule)
    if not set(map(fold, rule.columns)) <= set(map(fold, values)):
        return False
    trial, frame = short.trial, short.as_row(values)
    return bool(rule.units_among(trial, frame, NewData.read(trial, frame, False).sample, INDIVIDUAL)[0])


def cost_of_short_list(analysis: Analysis) -> tuple[float, float]:
    """The mean length of a new patient's outcome intervals: from the inputs, and from all covariates."""
    if analysis.trial.is_censored:
        return np.inf, np.inf
    alpha, seed, method = analysis.alpha, analysis.settings.model.random_state, _method(analysis)

    def length(trial: Trial) -> float:
        model = ConformalEffects(method, ADDITIVE, random_state=seed).fit(trial, lazy=True)
        frame = trial.frame.head(2000)
        tables = pd.concat([model.outcome_interval(frame, arm, alpha) for arm in ARMS])
        return np.inf if tables["unbounded"].any() else float((tables["upper"] - tables["lower"]).mean())

    key = analysis.trial_key, alpha, seed, method
    return (
        analysis.remember(
            "short length", (key, analysis.display.inputs), lambda: length(_short_trial(analysis))
        ),
        analysis.remember("full length", key, lambda: length(analysis.trial)),
    )
