"""`crt-conformal guess`: what the app would preselect."""

import json
from argparse import Namespace
from dataclasses import replace

from crt_conformal.analysis import first_guess, outcomes
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.cautions import design_cautions, explain_refusal
from crt_conformal.analysis.obstacles import obstacles
from crt_conformal.analysis.offers import offers
from crt_conformal.analysis.settings import COLUMN_ROLES, Mapping
from crt_conformal.cli.loading import given, open_with_flags
from crt_conformal.cli.output import note, write_text
from crt_conformal.data.columns import find_column
from crt_conformal.data.errors import InputError, counted, quote, some
from crt_conformal.data.guess import covariate_cautions, looks_like_no_trial
from crt_conformal.data.guess.selection import Verdict
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.data.trial import RANDOMIZED

_PRINTED = ("cluster", "arm", "outcome", "patient", "time", "pair", "stratum", "covariates")


def guess(options: Namespace) -> int:
    analysis = open_with_flags(options)
    flags = given(options, Mapping)
    flags |= {
        role: find_column(analysis.prepared.columns, flags[role]) for role in COLUMN_ROLES if role in flags
    }
    # Saved settings are shown as they are, as in the app.
    is_fresh = analysis.settings.mapping == replace(Mapping(), **given(options, Mapping))
    if is_fresh:
        first_guess.guess(analysis)
    first_guess.change_roles(analysis, is_fresh, **flags)
    frame = first_guess.best_frame(analysis)
    if "covariates" in flags:
        analysis.remap(covariates=tuple(find_column(frame.columns, name) for name in flags["covariates"]))
        analysis.add_baseline_outcome()
    if "no_baseline_outcome" in options:
        made = frame.attrs.get("baseline_outcome")
        analysis.remap(
            covariates=tuple(each for each in analysis.settings.mapping.covariates if each != made)
        )
    found = {name: getattr(analysis.settings.mapping, name) for name in _PRINTED}
    write_text(json.dumps(found | {"warnings": _warnings(analysis)}, indent=2, ensure_ascii=False) + "\n")
    note(*_hints(analysis))
    return 0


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
    if m.outcome and (reason := outcomes.why_proposed(analysis, None)):
        hints.append(f"The app proposes {_scale_flags(m)}, because {reason}.")
    judged = first_guess.judgements(analysis)
    if left := [name for name in judged if judged[name].verdict == Verdict.OPEN and name not in m.covariates]:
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
