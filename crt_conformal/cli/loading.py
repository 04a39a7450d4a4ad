"""From command-line flags to an analysis."""

from argparse import Namespace
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from crt_conformal.analysis import saved, subgroups
from crt_conformal.analysis.analysis import USUAL_ALPHA, Analysis, Question, Source
from crt_conformal.analysis.obstacles import OPEN_ARMS, obstacles
from crt_conformal.analysis.settings import (
    InputWords,
    Mapping,
    NamedSubgroup,
    Settings,
    Steps,
)
from crt_conformal.analysis.vocabulary import entry_factor
from crt_conformal.cli.arguments import as_typed
from crt_conformal.cli.further import settle_further, take_further
from crt_conformal.cli.output import note
from crt_conformal.conformal.guarantee import FULL, NESTED
from crt_conformal.conformal.request import members, require_level
from crt_conformal.data.cells import fold
from crt_conformal.data.columns import find_column
from crt_conformal.data.definitions import parse_definition
from crt_conformal.data.errors import InputError, quote, require_choice, some
from crt_conformal.data.files import MAX_BYTES, AmbiguousFile, ReadOptions
from crt_conformal.data.notes import as_note
from crt_conformal.data.prepare.visits import detect_long
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL, LEVELS
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.outlook.horizon import require_time


def given(options: Namespace, kind: Any) -> dict[str, Any]:
    """The flags that were given for a dataclass's fields."""
    values = {field.name: getattr(options, field.name) for field in fields(kind) if field.name in options}
    return {name: tuple(value) if isinstance(value, list) else value for name, value in values.items()}


def read_bytes(path: Path) -> bytes:
    """One byte past the limit is enough for the reader to refuse the file."""
    with path.open("rb") as file:
        return file.read(MAX_BYTES + 1)


def open_with_flags(options: Namespace) -> Analysis:
    """The file, with the settings that the flags give. Nothing is checked or printed yet."""
    analysis = _open(options)
    if "settings" in options:
        analysis.settings = saved.load(read_bytes(options.settings)).settings
    _take_steps(analysis, options)
    analysis.remap(**given(options, Mapping))
    if "method" in options:
        analysis.change("model", was_automatic=False)
    for part in ("reading", "model", "display"):
        analysis.change(part, **given(options, getattr(analysis.settings, part)))
    take_further(analysis, options)
    _settle_sheet(analysis)
    return analysis


def load_analysis(options: Namespace) -> tuple[Analysis, str]:
    """The analysis and the level asked for, with every note about its data printed."""
    analysis = open_with_flags(options)
    if analysis.settings.display.alpha is None:
        analysis.change("display", alpha=USUAL_ALPHA)
    require_level("alpha", analysis.alpha)
    require_time(analysis.settings.display.horizon)
    _settle_visits(analysis, options)
    # Here, unlike in the app, evident arms need no naming.
    if found := [each for each in obstacles(analysis) if as_note(each).kind != OPEN_ARMS]:
        raise InputError(found[0])
    _settle_inputs(analysis, options)
    if "important" in options:
        if not 0 < options.important < float("inf"):
            raise InputError("The smallest difference that matters must be above zero.")
        analysis.change("display", important=options.important / entry_factor(analysis.trial))

    of_clusters = analysis.settings.model.method == FULL or not analysis.trial.has_patient_rows
    level = getattr(options, "level", CLUSTER if of_clusters else INDIVIDUAL)
    _settle_subgroups(analysis, options, level)
    trial = analysis.trial
    control, treated = (
        f"{n} {quote(name)}" for n, name in zip(trial.clusters_by_arm, trial.arms.names, strict=True)
    )
    note(
        f"{trial.n_patients:,} rows analysed in {trial.n_clusters:,} clusters: {control} (control) and "
        f"{treated} (treated)."
    )
    note(*analysis.notes)
    if barred := [each for each in analysis.settings.mapping.covariates if each not in analysis.covariates]:
        note(
            f"An outcome cannot be a covariate of another, so {some(map(quote, barred))} is not used as one."
        )
    cautions = (text for each in analysis.usable_subgroups for text in subgroups.cautions(analysis, each))
    note(*(text for text in dict.fromkeys(cautions) if text not in analysis.notes))
    settle_further(analysis, options)
    return analysis, level


def load_new(analysis: Analysis, options: Namespace) -> tuple[pd.DataFrame, Question] | None:
    asked = given(options, Question)
    if "new" not in options:
        if asked:
            raise InputError(
                f"--{next(iter(asked))} is for new patients or clusters. Give their file with --new."
            )
        return None
    if "gamma" in asked and asked.get("approach") != NESTED:
        raise InputError("--gamma is for the nested approach. Add --approach nested, or leave it out.")
    new = analysis.read_new(
        Source(as_typed(options.new.name), read_bytes(options.new)),
        ReadOptions(**given(options, ReadOptions)),
    )
    note(*new.attrs.get("notes", ()))
    return new, Question(**asked)


def _open(options: Namespace) -> Analysis:
    name, content = as_typed(options.file.name), read_bytes(options.file)
    if not saved.is_saved(name, content):
        return Analysis(
            Source(name, content, read_bytes(options.catalogue) if "catalogue" in options else None),
            Settings(),
        )
    opened = saved.load(content)
    if opened.analysis is None:
        raise InputError(
            f"{quote(name)} holds settings only. Give the trial file, and this one with --settings."
        )
    note(*opened.drift_notes())
    if opened.analysis.has_earlier_default and "method" not in options:
        note(saved.EARLIER_DEFAULT + " Use --method auto.")
    return opened.analysis


def _take_steps(analysis: Analysis, options: Namespace) -> None:
    changes = given(options, Steps)
    if "rows" in changes:
        changes["rows"] = options.rows.strip() or None
    if "define" in changes:  # they add to those of a saved analysis, and replace any of the same name
        texts = (*analysis.settings.steps.define, *changes["define"])
        changes["define"] = tuple({fold(parse_definition(text).name): text for text in texts}.values())
    if "join" in changes:
        changes["join"] = as_typed(options.join.name)
        if analysis.settings.steps.join is None:  # a sheet of the trial file says nothing of this one
            changes.setdefault("join_sheet", None)
        analysis.source = replace(
            analysis.source, joined=Source(as_typed(options.join.name), read_bytes(options.join))
        )
    if "join_read" in options:
        changes["join_reading"] = ReadOptions(**dict(map(_read_option, options.join_read)))
    analysis.change("steps", **changes)
    if not analysis.settings.steps.joins and ("on" in options or "join_read" in options):
        raise InputError("--on and --join-read need a second table. Name it with --join or --join-sheet.")


def _settle_sheet(analysis: Analysis) -> None:
    """Of a workbook's two sheets, the trial is the one that is not being joined."""
    joined = analysis.source.joined
    is_own_sheet = joined is None or joined.content == analysis.source.content
    if (wanted := analysis.settings.steps.join_sheet) is None or not is_own_sheet:
        return
    try:
        read, choices = analysis.table.options.sheet, analysis.table.sheets
    except AmbiguousFile as error:
        if error.option != "sheet":
            raise
        read, choices = None, error.choices
    second = analysis.joined.options.sheet if analysis.joined else wanted
    others = [sheet for sheet in choices if sheet != second]
    if read in (None, second) and len(others) == 1 and analysis.settings.reading.sheet is None:
        analysis.change("reading", sheet=others[0])


def _read_option(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    name = name.replace("_", "-")
    require_choice("option of --join-read", name, ("separator", "decimal", "encoding", "header-row"))
    return name.replace("-", "_"), int(value) if name == "header-row" and value.isdecimal() else value


def _settle_subgroups(analysis: Analysis, options: Namespace, level: str) -> None:
    for name, rule, its_level in getattr(options, "named_subgroups", ()):
        require_choice("level of a subgroup", its_level, LEVELS)
        members(analysis.trial, Subgroup.parse(rule), its_level)
        subgroups.add(analysis, NamedSubgroup(name, rule, its_level), choose=False)
    if "where" not in options:
        return
    known = any((each.name, each.level) == (options.where, level) for each in analysis.settings.subgroups)
    if known or not options.where.strip():
        analysis.change("display", subgroup=options.where if known else None)
    else:
        subgroups.add(analysis, NamedSubgroup(options.where, options.where, level))


def _settle_inputs(analysis: Analysis, options: Namespace) -> None:
    """An input is a covariate too, so that it is checked like one."""
    if "inputs" in options:
        inputs = tuple(dict.fromkeys(find_column(analysis.frame.columns, each) for each in options.inputs))
        analysis.change(
            "mapping", covariates=tuple(dict.fromkeys([*analysis.settings.mapping.covariates, *inputs]))
        )
        analysis.change("display", inputs=inputs)
    words = {each.column: each for each in analysis.settings.display.input_words}
    for name, _, label in (each.partition("=") for each in getattr(options, "labels", ())):
        column = find_column(analysis.frame.columns, name)
        words[column] = replace(words.get(column, InputWords(column)), label=label)
    analysis.change("display", input_words=tuple(words.values()))


def _settle_visits(analysis: Analysis, options: Namespace) -> None:
    mapping = analysis.settings.mapping
    if mapping.time is None:
        if mapping.baseline is not None or mapping.follow_up is not None:
            raise InputError("--baseline and --follow-up need --time, the column that names the visit.")
        if layout := detect_long(analysis.prepared):
            note(
                f"The file seems to have a row for each visit ({quote(layout.time)}) of each patient "
                f"({quote(layout.patient)}), yet every row is counted as a patient. See --time."
            )
        return
    if mapping.patient is None and not analysis.rollout and (layout := detect_long(analysis.prepared)):
        analysis.change("mapping", patient=layout.patient)
        note(f"Taking {quote(layout.patient)} as the patient's ID. Use --patient to name another column.")
    if analysis.has_periods and mapping.follow_up is None and not analysis.rollout:
        note(f"Taking {quote(analysis.period)} as the follow-up. Use --follow-up to name another period.")
    baseline = analysis.frame.attrs.get("baseline_outcome")
    if "no_baseline_outcome" in options:
        analysis.remap(covariates=tuple(each for each in mapping.covariates if each != baseline))
    elif any(flag in options for flag in ("time", "outcome", "covariates", "baseline")):
        analysis.add_baseline_outcome()
