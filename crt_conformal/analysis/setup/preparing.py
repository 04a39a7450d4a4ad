"""From the table as it was read to a row for each patient, by the user's settings."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import pandas as pd

from crt_conformal.analysis.settings import Mapping, Steps
from crt_conformal.data.cells import as_text, fold, is_missing, value_codes
from crt_conformal.data.columns import find_column
from crt_conformal.data.errors import InputError, hint, quote, some
from crt_conformal.data.files import AmbiguousFile, ReadOptions, Table
from crt_conformal.data.identifiers import free_name
from crt_conformal.data.lineage import definitions, is_same_at_every_visit, patient_columns
from crt_conformal.data.notes import as_note, remark
from crt_conformal.data.prepare.across_visits import one_row_for_each, require_within
from crt_conformal.data.prepare.define import define_columns, needed_for
from crt_conformal.data.prepare.join import SHEET, join_tables
from crt_conformal.data.prepare.keys import shared_keys
from crt_conformal.data.prepare.rows import keep_rows, rule_columns
from crt_conformal.data.prepare.visits import to_one_row_per_patient, visit_values
from crt_conformal.data.units import Clustering

Reader = Callable[[ReadOptions], Table]


def prepare(frame: pd.DataFrame, steps: Steps, second: Table | None) -> pd.DataFrame:
    """The table after its steps. The rule for rows comes first, but for the columns that it needs."""
    early, needed = needed_for(steps.define, rule_columns(steps.rows) if steps.rows else ())

    def kept(table: pd.DataFrame) -> pd.DataFrame:
        return keep_rows(define_columns(table, early), steps.rows) if steps.rows else table

    if second is None:
        return define_columns(kept(frame), steps.define)
    name = joined_name(steps)
    on = steps.on or _evident_key(frame, second.frame, name)
    if steps.join is None:  # it is no longer true that the other sheet was not read
        frame = frame.copy(deep=False)
        frame.attrs["notes"] = [note for note in frame.attrs["notes"] if as_note(note).kind != SHEET]
    if needed <= set(map(fold, frame.columns)):
        return define_columns(join_tables(kept(frame), second.frame, on, name, whole=frame), steps.define)
    return define_columns(kept(join_tables(frame, second.frame, on, name)), steps.define)


def joined_name(steps: Steps) -> str:
    return ", ".join(filter(None, [steps.join, steps.join_sheet]))


def read_first(read: Reader, options: ReadOptions, second: Callable[[], Table | None]) -> Table:
    """The trial's own table, without the missing codes and categories of the second table's columns."""
    try:
        return read(options)
    except InputError:
        if not (options.missing or options.categories) or (other := second()) is None:
            raise
        own = read(replace(options, missing=(), categories=())).frame.columns
        return read(_without(options, set(map(fold, other.frame.columns)) - set(map(fold, own))))


def read_second(read: Reader, steps: Steps, declared: ReadOptions) -> Table:
    """The table to join, with those of the `declared` missing codes and categories that apply to it."""
    options = replace(steps.join_reading, sheet=steps.join_sheet)
    try:
        plain = read(options)
    except AmbiguousFile as error:
        flag = "--join-sheet" if error.option == "sheet" else f"--join-read {error.option}=..."
        message = f"The table to join was not read ({flag} on the command line). {error}"
        raise AmbiguousFile(message, error.option, error.choices) from error
    except InputError as error:
        raise InputError(f"The table to join, {quote(joined_name(steps))}, was not read. {error}") from error
    named = [*declared.categories, *(code.partition("=")[0] for code in declared.missing if "=" in code)]
    absent = set(map(fold, named)) - set(map(fold, plain.frame.columns)) - {"", "<", ">"}
    options = _without(replace(options, missing=declared.missing, categories=declared.categories), absent)
    return read(options) if options.missing or options.categories else plain


def summary_of_visits(frame: pd.DataFrame, m: Mapping) -> str | None:
    """The outcome's column, if it sums up each patient's visits."""
    defined = (name for name in definitions(frame) if m.outcome and fold(name) == fold(m.outcome))
    return next((name for name in defined if is_same_at_every_visit(frame, name)), None)


def one_row_each(frame: pd.DataFrame, m: Mapping) -> pd.DataFrame:
    """The table with a row for each patient, from one that may have a row for each visit."""
    if summary := summary_of_visits(frame, m):
        for name in filter(None, [m.cluster, m.cluster_within]):
            column = find_column(frame.columns, name)
            require_within(frame, summary, value_codes(frame[column], as_text), column)
        if m.time is None:
            return one_row_for_each(frame, summary)
        if m.follow_up is None and (visits_held := visit_values(frame, m.time)):
            m = replace(m, follow_up=as_text(visits_held[-1]))
        m = replace(m, patient=m.patient or patient_columns(frame, summary)[-1])
    if m.time is None:
        return frame
    if not (m.patient and m.follow_up and (m.cluster or m.rows_are_clusters) and m.arm and m.outcome):
        raise InputError(
            "For a file with a row for each visit, name the patient and the follow-up visit"
            f"{hint('--patient and --follow-up')}, as well as the cluster, arm and outcome."
        )
    patient, time, arm = m.patient, m.time, find_column(frame.columns, m.arm)
    clustering = Clustering.choose(frame, m.cluster, m.cluster_within, m.rows_are_clusters)
    if clustering.parts:
        visits = clustering.added_to(frame, arm)
    else:
        visits = frame.assign(**{clustering.column: frame[find_column(frame.columns, patient)]})

    def reshape(table: pd.DataFrame, outcome: str) -> pd.DataFrame:
        return to_one_row_per_patient(
            table,
            patient=patient,
            time=time,
            baseline=m.baseline,
            follow_up=m.follow_up,
            outcome=outcome,
            cluster=clustering.column,
            arm=arm,
        )

    result = reshape(visits, m.outcome)
    if m.per:
        per = find_column(frame.columns, m.per)
        _take_denominator(result, reshape(visits, per), per)
    if len(clustering.parts) == 1:
        return result
    # The parts of a cluster's ID are known even for a patient who has no baseline row.
    for part in set(clustering.parts) - {arm}:
        of_cluster = visits.drop_duplicates(clustering.column).set_index(clustering.column)[part]
        result[part] = result[clustering.column].map(of_cluster[of_cluster.index.notna()])
    return result.drop(columns=clustering.column)


def _take_denominator(result: pd.DataFrame, totals: pd.DataFrame, per: str) -> None:
    """Take the denominator from the outcome's visit, unless it was recorded only once."""
    if is_missing(totals[per]).all():
        return
    text = f"{quote(per)} is from the same visit as the outcome."
    if "baseline_outcome" in totals.attrs:
        earlier = free_name(result.columns, totals.attrs["baseline_outcome"])
        result[earlier] = totals[totals.attrs["baseline_outcome"]].array
        text += f" At baseline it is in the new column {quote(earlier)}."
    result[per] = totals[per].array
    result.attrs["notes"] = [*result.attrs["notes"], remark("per", text)]


def _evident_key(first: pd.DataFrame, second: pd.DataFrame, name: str) -> tuple[str, ...]:
    keys = shared_keys(first, second)
    if len(keys) != 1:
        such = f", such as {some(map(quote, keys))}" if keys else ""
        raise InputError(f"Name the column on which to match {quote(name)}{such}{hint('--on')}.")
    return (keys[0],)


def _without(options: ReadOptions, columns: Iterable[str]) -> ReadOptions:
    """The options without what they declare of some columns, which are given by their folded names."""
    return replace(
        options,
        missing=tuple(c for c in options.missing if "=" not in c or fold(c.partition("=")[0]) not in columns),
        categories=tuple(name for name in options.categories if fold(name) not in columns),
    )
