"""What the app would preselect for a file, with its warnings."""

from dataclasses import replace
from typing import Any

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.diagnostics.design import design_cautions, explain_refusal
from crt_conformal.analysis.diagnostics.obstacles import obstacles
from crt_conformal.analysis.diagnostics.offers import offers
from crt_conformal.analysis.settings import COLUMN_ROLES, Mapping
from crt_conformal.analysis.setup import first_guess, outcome_settings
from crt_conformal.api.keywords import Keywords, checked, fields_given
from crt_conformal.api.listeners import Listener
from crt_conformal.api.loading import open_data
from crt_conformal.api.sources import Data
from crt_conformal.data.columns import find_column
from crt_conformal.data.errors import InputError, counted, hint, quote, some
from crt_conformal.data.guess import covariate_cautions, looks_like_no_trial
from crt_conformal.data.guess.selection import Suitability
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.data.trial import RANDOMIZED

_ROLES = ("cluster", "arm", "outcome", "patient", "time", "pair", "stratum")


def first_guess_of(data: Data, keywords: Keywords, listener: Listener) -> dict[str, Any]:
    """The roles, the covariates and the warnings. What else the app would show goes to the listener."""
    with listener.rewording():
        analysis = _guessed(data, checked(keywords), listener)
        found = {role: getattr(analysis.settings.mapping, role) for role in _ROLES}
        found["covariates"] = list(analysis.settings.mapping.covariates)
        found["warnings"] = list(map(listener.reword, _warnings(analysis)))
        listener.tell(*_hints(analysis))
    return found


def _guessed(data: Data, keywords: Keywords, listener: Listener) -> Analysis:
    analysis, _ = open_data(data, keywords, listener)
    roles = fields_given(keywords, Mapping)
    # Saved settings are shown as they are, as in the app.
    is_fresh = analysis.settings.mapping == replace(Mapping(), **roles)
    for role in filter(roles.__contains__, COLUMN_ROLES):
        roles[role] = find_column(analysis.prepared.columns, roles[role])
    if is_fresh:
        first_guess.guess(analysis)
    first_guess.change_roles(analysis, is_fresh, **roles)
    frame = first_guess.best_frame(analysis)
    if "covariates" in roles:
        analysis.remap(covariates=tuple(find_column(frame.columns, name) for name in roles["covariates"]))
        analysis.add_baseline_outcome()
    if keywords.get("no_baseline_outcome"):
        made, covariates = frame.attrs.get("baseline_outcome"), analysis.settings.mapping.covariates
        analysis.remap(covariates=tuple(each for each in covariates if each != made))
    return analysis


def _warnings(analysis: Analysis) -> list[str]:
    """Those of the trial, or while there is none yet, all that can already be said."""
    m, frame, refusal = analysis.settings.mapping, first_guess.best_frame(analysis), None
    try:
        if not m.open_roles:
            return analysis.warnings
    except InputError as error:
        refusal = str(error)
    if found := obstacles(analysis):
        refusal = None
    refusal = (
        refusal
        or looks_like_no_trial(analysis.prepared)
        or (None if found else explain_refusal(analysis.prepared, m))
    )
    is_unshaped = m.time and frame is analysis.prepared  # its columns still hold the later visits
    cautions = covariate_cautions(
        frame,
        cluster=m.cluster,
        arm=m.arm,
        outcome=m.outcome,
        covariates=() if is_unshaped else first_guess.present_columns(frame, m.covariates),
        pair=m.pair,
        randomized=m.design == RANDOMIZED,
        stratum=m.stratum,
    )
    notes = [
        *found,
        *frame.attrs.get("notes", ()),
        *design_cautions(analysis.prepared, m),
        *cautions.values(),
    ]
    return list(dict.fromkeys([*filter(None, [refusal]), *at_least(Severity.WARNING, notes)]))


def _hints(analysis: Analysis) -> list[str]:
    """What the app shows beside its guess, and the JSON has no place for."""
    m, offered, hints = analysis.settings.mapping, offers(analysis), []
    if m.rows_are_clusters:
        hints.append("Each row is taken as a cluster (--rows-are-clusters).")
    if offered.rows_are_clusters:
        hints.append(
            "Name the cluster with --cluster. If each row is a whole cluster, use --rows-are-clusters."
        )
    if offered.per and not m.per:
        hints.append(f"For a share or a rate, divide by {' or '.join(map(quote, offered.per))} with --per.")
    if m.time:
        times = {"--baseline": m.baseline, "--follow-up": m.follow_up}
        hints += [f"The guess for {flag} is {quote(time)}." for flag, time in times.items() if time]
    if m.outcome and (reason := outcome_settings.why_proposed(analysis, None)):
        hints.append(f"The app proposes how to read the outcome{hint(_scale_flags(m))}, because {reason}.")
    judged = first_guess.judgements(analysis)
    if left := [
        name for name in judged if judged[name].verdict == Suitability.OPEN and name not in m.covariates
    ]:
        hints.append(f"{counted(len(left), 'column')} left for you to judge: {some(map(quote, left), 20)}.")
    return hints


def _scale_flags(m: Mapping) -> str:
    low, high = m.outcome_range or (None, None)
    flags = {
        "--per": m.per and quote(m.per),
        "--outcome-type": m.outcome_type,
        "--range": low is not None and f"{low:g} {'none' if high is None else format(high, 'g')}",
    }
    return " ".join(f"{flag} {value}" for flag, value in flags.items() if value)
