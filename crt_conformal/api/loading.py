"""From the data and the keywords to an analysis."""

from dataclasses import replace
from typing import Any

import pandas as pd

from crt_conformal.analysis.analysis import USUAL_ALPHA, Analysis, Question
from crt_conformal.analysis.diagnostics.obstacles import OPEN_ARMS, obstacles
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.settings import InputWords, Mapping, NamedSubgroup, Settings, Steps
from crt_conformal.analysis.setup import saved, subgroups
from crt_conformal.analysis.setup.preparing import summary_of_visits
from crt_conformal.analysis.vocabulary import entry_factor
from crt_conformal.api.further import settle_further, take_further
from crt_conformal.api.keywords import Keywords, fields_given
from crt_conformal.api.listeners import Listener
from crt_conformal.api.sources import Data, read_input, source_of
from crt_conformal.conformal.guarantee import FULL, NESTED
from crt_conformal.conformal.request import members, require_level
from crt_conformal.data.cells import fold
from crt_conformal.data.columns import find_column
from crt_conformal.data.definitions import parse_definition
from crt_conformal.data.errors import InputError, quote, require_choice, some
from crt_conformal.data.files import AmbiguousFile, ReadOptions
from crt_conformal.data.files.from_frame import JOINED_FRAME
from crt_conformal.data.notes import as_note, warning
from crt_conformal.data.prepare.visits import detect_long
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL, LEVELS
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.outlook.survival.horizon import require_time

# These settings are worked out from their keywords, and are not the keywords' own values.
_DERIVED = ("subgroup", "comparison")


def open_data(data: Data, keywords: Keywords, listener: Listener) -> tuple[Analysis, bool]:
    """The data with the settings that the keywords give, and whether saved settings lie under them.

    Nothing is checked yet.
    """
    source = source_of(data)
    is_saved = saved.is_saved(source.name, source.content)
    if is_saved:
        analysis = _open_saved(source.name, source.content, keywords, listener)
    else:
        catalogue = read_input(keywords["catalogue"]) if "catalogue" in keywords else None
        analysis = Analysis(replace(source, catalogue=catalogue), Settings())
    if "settings" in keywords:
        analysis.settings = saved.load(read_input(keywords["settings"])).settings
    _take_steps(analysis, keywords)
    analysis.remap(**fields_given(keywords, Mapping))
    if "method" in keywords:
        analysis.change("model", was_automatic=False)
    plain = {name: value for name, value in keywords.items() if name not in _DERIVED}
    for part in ("reading", "model", "display"):
        analysis.change(part, **fields_given(plain, getattr(analysis.settings, part)))
    take_further(analysis, keywords)
    _settle_sheet(analysis)
    return analysis, is_saved or "settings" in keywords


def settle(analysis: Analysis, keywords: Keywords, listener: Listener) -> str:
    """Checks an opened analysis, notes all that is known of its data, and returns the level asked for."""
    if analysis.settings.display.alpha is None:
        analysis.change("display", alpha=USUAL_ALPHA)
    require_level("alpha", analysis.alpha)
    require_time(analysis.settings.display.horizon)
    _settle_visits(analysis, keywords, listener)
    # Here, unlike in the app, evident arms need no naming.
    if found := [each for each in obstacles(analysis) if as_note(each).kind != OPEN_ARMS]:
        raise InputError(found[0])
    _settle_inputs(analysis, keywords)
    if "important" in keywords:
        if not 0 < keywords["important"] < float("inf"):
            raise InputError("The smallest difference that matters must be above zero.")
        analysis.change("display", important=keywords["important"] / entry_factor(analysis.trial))

    of_clusters = analysis.settings.model.method == FULL or not analysis.trial.has_patient_rows
    level = keywords.get("level", CLUSTER if of_clusters else INDIVIDUAL)
    for name, rule, its_level in keywords.get("subgroup", ()):
        require_choice("level of a subgroup", its_level, LEVELS)
        members(analysis.trial, Subgroup.parse(rule), its_level)
        subgroups.add(analysis, NamedSubgroup(name, rule, its_level), choose=False)
    if "where" in keywords:
        choose_subgroup(analysis, keywords["where"], level)
    _note_data(analysis, listener)
    settle_further(analysis, keywords, listener)
    return level


def choose_subgroup(analysis: Analysis, where: str, level: str) -> None:
    """Switches on the subgroup of that name or rule; or none, if it is empty."""
    is_known = any((each.name, each.level) == (where, level) for each in analysis.settings.subgroups)
    if is_known:
        analysis.change("display", subgroup=where)
    elif where.strip():
        subgroups.add(analysis, NamedSubgroup(where, where, level))
    else:
        analysis.change("display", subgroup=None)


def subgroup_cautions(analysis: Analysis) -> list[str]:
    found = (text for each in analysis.usable_subgroups for text in subgroups.cautions(analysis, each))
    return list(dict.fromkeys(found))


def counts_sentence(analysis: Analysis) -> str:
    trial = analysis.trial
    control, treated = (
        f"{count} {quote(name)}" for count, name in zip(trial.clusters_by_arm, trial.arms.names, strict=True)
    )
    period = f" of the period {quote(analysis.period)}" if analysis.rollout else ""
    return (
        f"{trial.n_patients:,} rows{period} analysed in {trial.n_clusters:,} clusters: {control} (control) "
        f"and {treated} (treated)."
    )


def read_new(
    analysis: Analysis, keywords: Keywords, reading: ReadOptions, listener: Listener
) -> tuple[pd.DataFrame, Question] | None:
    """The new data and what is known about it, if there is any. `reading` settles an ambiguous file."""
    asked = fields_given(keywords, Question)
    if "new" not in keywords:
        if asked:
            raise InputError(f"--{next(iter(asked))} is for new patients or clusters. Give them with --new.")
        return None
    if "gamma" in asked and asked.get("approach") != NESTED:
        raise InputError("--gamma is for the nested approach. Add --approach nested, or leave it out.")
    new = analysis.read_new(source_of(keywords["new"]), reading)
    listener.note(*new.attrs.get("notes", ()))
    return new, Question(**asked)


def _open_saved(name: str, content: bytes, keywords: Keywords, listener: Listener) -> Analysis:
    opened = saved.load(content)
    if opened.analysis is None:
        raise InputError(
            f"{quote(name)} holds settings only. Give the trial file, and this one with --settings."
        )
    listener.note(*(warning("drift", text) for text in opened.drift_notes()))
    if opened.analysis.has_earlier_default and "method" not in keywords:
        listener.note(saved.EARLIER_DEFAULT + " Use --method auto.")
    return opened.analysis


def _note_data(analysis: Analysis, listener: Listener) -> None:
    listener.note(counts_sentence(analysis))
    for period in listener.steps("Checking periods", analysis.each_period()):
        _ = period.problem or period.notes  # they are kept, and make up the analysis's own
    notes = analysis.notes
    listener.note(*notes, *effects.plan_notes(analysis))
    if barred := [each for each in analysis.settings.mapping.covariates if each not in analysis.covariates]:
        listener.note(
            f"An outcome cannot be a covariate of another, so {some(map(quote, barred))} is not used as one."
        )
    listener.note(*(text for text in subgroup_cautions(analysis) if text not in notes))


def _take_steps(analysis: Analysis, keywords: Keywords) -> None:
    changes = fields_given(keywords, Steps)
    if "rows" in changes:
        changes["rows"] = changes["rows"].strip() or None
    if "define" in changes:  # they add to those of a saved analysis, and replace any of the same name
        texts = (*analysis.settings.steps.define, *changes["define"])
        by_name = {fold(parse_definition(text).name): text for text in texts}
        changes["define"] = tuple(by_name.values())
    if "join" in changes:
        joined = source_of(keywords["join"], JOINED_FRAME)
        changes["join"] = joined.name
        if analysis.settings.steps.join is None:  # a sheet of the trial file says nothing of this one
            changes.setdefault("join_sheet", None)
        analysis.source = replace(analysis.source, joined=joined)
    if "join_read" in keywords:
        changes["join_reading"] = ReadOptions(**dict(map(_read_option, keywords["join_read"])))
    analysis.change("steps", **changes)
    if not analysis.settings.steps.joins and ("on" in keywords or "join_read" in keywords):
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
    if name == "header-row":
        return "header_row", int(value) if value.isdecimal() else value
    return name, value


def _settle_inputs(analysis: Analysis, keywords: Keywords) -> None:
    """An input is a covariate too, so that it is checked like one."""
    if "inputs" in keywords:
        columns = [find_column(analysis.frame.columns, each) for each in keywords["inputs"]]
        covariates = dict.fromkeys([*analysis.settings.mapping.covariates, *columns])
        analysis.change("mapping", covariates=tuple(covariates))
        analysis.change("display", inputs=tuple(dict.fromkeys(columns)))
    words = {each.column: each for each in analysis.settings.display.input_words}
    for text in keywords.get("label", ()):
        name, _, label = text.partition("=")
        column = find_column(analysis.frame.columns, name)
        words[column] = replace(words.get(column, InputWords(column)), label=label)
    analysis.change("display", input_words=tuple(words.values()))


def _settle_visits(analysis: Analysis, keywords: Keywords, listener: Listener) -> None:
    mapping = analysis.settings.mapping
    if mapping.time is None:
        if mapping.baseline is not None or mapping.follow_up is not None:
            raise InputError("--baseline and --follow-up need --time, the column that names the visit.")
        if not summary_of_visits(analysis.prepared, mapping) and (layout := detect_long(analysis.prepared)):
            text = (
                f"The file seems to have a row for each visit ({quote(layout.time)}) of each patient "
                f"({quote(layout.patient)}), yet every row is counted as a patient. See --time."
            )
            listener.note(warning("visits", text, layout.time))
        return
    if mapping.patient is None and not analysis.rollout and (layout := detect_long(analysis.prepared)):
        analysis.change("mapping", patient=layout.patient)
        listener.note(
            f"Taking {quote(layout.patient)} as the patient's ID. Use --patient to name another column."
        )
    if analysis.has_periods and mapping.follow_up is None and not analysis.rollout:
        listener.note(
            f"Taking {quote(analysis.period)} as the follow-up. Use --follow-up to name another period."
        )
    baseline = analysis.frame.attrs.get("baseline_outcome")
    if keywords.get("no_baseline_outcome"):
        analysis.remap(covariates=tuple(each for each in mapping.covariates if each != baseline))
    elif any(name in keywords for name in ("time", "outcome", "covariates", "baseline")):
        analysis.add_baseline_outcome()
