"""From a file and its settings to a trial: the first half of an analysis."""

from collections.abc import Callable, Hashable
from copy import copy
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, Self, TypeVar

import pandas as pd

from crt_conformal.analysis.diagnostics.design import explain_refusal
from crt_conformal.analysis.settings import Settings
from crt_conformal.analysis.setup import period_frames, preparing
from crt_conformal.data.cells import fold
from crt_conformal.data.columns import find_column
from crt_conformal.data.errors import InputError, hint, quote
from crt_conformal.data.files import AmbiguousFile, ReadOptions, Table, open_table
from crt_conformal.data.guess import looks_like_no_trial
from crt_conformal.data.guess.profile import Column, profiles
from crt_conformal.data.imputations import refuse_stacked
from crt_conformal.data.lineage import looks_across_visits, relatives
from crt_conformal.data.prepare.define import define_for_new
from crt_conformal.data.prepare.rollout import Rollout
from crt_conformal.data.prepare.visits import baseline_name
from crt_conformal.data.trial import Trial

_Value = TypeVar("_Value")
_TABLE_SLOTS = ("table", "joined", "prepared", "rollout", "profiles", "shared by periods")


@dataclass(frozen=True, eq=False)
class Source:
    """A file's name and bytes."""

    name: str
    content: bytes
    catalogue: bytes | None = None
    joined: "Source | None" = None  # a second file, used if `Steps.join` asks for one

    def read(self, options: ReadOptions) -> Table:
        return open_table(self.content, self.name, options, self.catalogue)


class TrialFile:
    """A file and its settings, with the table, the rows and the trial that follow from them.

    Each result is kept with the settings that made it, so a changed setting can leave nothing stale.
    """

    stands_alone = False  # one period of a rollout, taken as a parallel trial
    primary_outcome: str | None = None  # in a further comparison
    own_baseline: str | None = None  # there too: the column that the user named as the outcome's baseline

    def __init__(self, source: Source, settings: Settings) -> None:
        self.source, self.settings = source, settings
        self._kept: dict[str, tuple[Hashable, Any]] = {}

    def change(self, part: str, **changes: Any) -> None:
        """Change some fields of one part of the settings, such as "display"."""
        self.settings = replace(self.settings, **{part: replace(getattr(self.settings, part), **changes)})

    def remap(self, **roles: Any) -> None:
        self.settings = self.settings.remapped(**roles)

    def add_baseline_outcome(self) -> None:
        """Make the outcome at baseline the first covariate, in a file with a row for each visit."""
        m = self.settings.mapping
        if not (m.time and m.baseline and m.outcome):
            return
        try:
            baseline = self.frame.attrs.get("baseline_outcome")
        except InputError:  # while the visits cannot be reshaped, its column is absent but not gone
            baseline = baseline_name(m.outcome)
        if baseline:
            # Among the covariates, the outcome's name can only mean its baseline value.
            others = (each for each in m.covariates if fold(each) != fold(m.outcome))
            self.change("mapping", covariates=tuple(dict.fromkeys([baseline, *others])))

    def pin_reading(self, detected: ReadOptions, joined: ReadOptions | None = None) -> None:
        """Read the file as it was read before, for as long as the user's own choices stay the same."""
        self.remember("table", self.settings.reading, lambda: self._read(detected))
        if joined:
            self.remember(
                "joined", self._joined_key, lambda: (self.source.joined or self.source).read(joined)
            )

    def copy(self) -> Self:
        twin = copy(self)
        twin._kept = dict(self._kept)
        return twin

    def separate(self) -> Self:
        """A copy that shares no result that can still change, such as the checks."""
        twin = copy(self)
        twin._kept = _unshared(self._kept)
        return twin

    def remember(self, slot: str, key: Hashable, make: Callable[[], _Value]) -> _Value:
        kept = self._kept.get(slot)  # read once: a download's thread may share these results
        if kept is None or kept[0] != key:
            kept = self._kept[slot] = key, make()
        return kept[1]

    def part(self, name: Hashable, settings: Settings) -> Self:
        """The same table under other settings. Its results are kept here, by `name`, for the next time."""
        twin, _ = copy(self), self.profiles  # so that the parts share them, and the table
        parts: dict[Hashable, dict] = self.remember("parts", self.prepared_key, dict)
        twin.settings, twin._kept = settings, parts.setdefault(name, {})
        twin._kept |= {slot: self._kept[slot] for slot in _TABLE_SLOTS if slot in self._kept}
        return twin

    @property
    def table(self) -> Table:
        return self.remember("table", self.settings.reading, lambda: self._read(self.settings.reading))

    @property
    def joined(self) -> Table | None:
        """The second table, if there is one."""
        return self.remember("joined", self._joined_key, self._read_joined)

    @property
    def _joined_key(self) -> Hashable:
        return (
            self.settings.reading,
            replace(self.settings.steps, rows=None, on=(), define=()),
            self.source.joined,
        )

    @property
    def prepared_key(self) -> Hashable:
        return self.settings.reading, self.settings.steps, self.source.joined

    @property
    def prepared(self) -> pd.DataFrame:
        """The table after the rule for rows and the join, before visits are reshaped."""
        return self.remember(
            "prepared",
            self.prepared_key,
            lambda: preparing.prepare(self.table.frame, self.settings.steps, self.joined),
        )

    @property
    def frame_key(self) -> Hashable:
        m = self.settings.mapping
        units = m.patient, m.cluster, m.cluster_within, m.rows_are_clusters
        arms = m.arm, m.treated, m.control
        outcome = m.outcome, m.per, m.outcome_type, m.event, m.competing
        if not (m.time or self.settings.steps.define):  # a defined outcome may sum up a patient's rows
            return self.prepared_key, None
        times = m.time, m.baseline, m.follow_up
        return self.prepared_key, (times, units, arms, outcome, self.primary_outcome)

    @property
    def rollout(self) -> Rollout | None:
        """The design, if clusters change arm over time. `trial` is then that of one period."""
        return None if self.stands_alone else self._rollout

    @property
    def _rollout(self) -> Rollout | None:
        m = self.settings.mapping
        key = self.prepared_key, m.time, m.cluster, m.cluster_within, m.arm, m.treated, m.control
        return self.remember("rollout", key, lambda: period_frames.find_rollout(self.prepared, m))

    @property
    def _shared_by_periods(self) -> period_frames.SharedByPeriods:
        m = replace(self.settings.mapping, follow_up=None, covariates=())
        make = partial(period_frames.SharedByPeriods, self.prepared, m)
        return self.remember("shared by periods", (self.prepared_key, m), make)

    @property
    def profiles(self) -> list[Column]:
        """Those of the columns of `prepared`, which all the comparisons share."""
        return self.remember("profiles", self.prepared_key, lambda: profiles(self.prepared))

    def each_period(self) -> list[Self]:
        """A rollout's periods with both arms, each as a parallel trial."""
        if self.rollout is None:
            return []
        parts, _ = [], self._shared_by_periods
        for period in self.rollout.compared:
            mapping = replace(self.settings.mapping, follow_up=period)
            parts.append(self.part(("period", period), replace(self.settings, mapping=mapping)))
            parts[-1].stands_alone = True
        return parts

    @property
    def has_periods(self) -> bool:
        """Whether the times are periods of the clusters, and not visits of the same patients."""
        m = self.settings.mapping
        key = self.prepared_key, m.time, m.cluster, m.patient, m.outcome
        return self._rollout is not None or self.remember(
            "other people", key, lambda: period_frames.has_other_people(self.prepared, m)
        )

    @property
    def period(self) -> str | None:
        """The period or visit that gives the outcome of `trial`."""
        m = self.settings.mapping
        if not self.has_periods:
            return m.follow_up
        return self.remember(
            "period", self.frame_key, lambda: period_frames.chosen_period(self.prepared, m, self._rollout)
        )

    @property
    def frame(self) -> pd.DataFrame:
        """The table with one row for each patient. Without visits, it is `prepared` itself."""
        return self.remember("frame", self.frame_key, self._one_row_each)

    @property
    def trial_key(self) -> Hashable:
        return self.prepared_key, replace(self.settings.mapping, covariates=self.covariates)

    @property
    def covariates(self) -> tuple[str, ...]:
        """The chosen covariates, less any further outcome whose column is not from a baseline visit."""
        key = self.prepared_key, self.settings.mapping, self.settings.further, self.primary_outcome
        return self.remember("covariates", key, self._allowed_covariates)

    def _allowed_covariates(self) -> tuple[str, ...]:
        m = self.settings.mapping
        further = [name for each in self.settings.further.outcomes for name in (each.outcome, each.per)]
        if self.primary_outcome not in (None, m.outcome):
            further.append(self.primary_outcome)
        if not further or (m.time and m.baseline and not self.has_periods):
            return m.covariates
        present = set(map(fold, self.prepared.columns))
        named = [
            find_column(self.prepared.columns, each) for each in further if each and fold(each) in present
        ]
        barred = {fold(name) for each in named for name in (each, *relatives(self.prepared, each))}
        return tuple(name for name in m.covariates if fold(name) not in barred)

    @property
    def trial(self) -> Trial:
        return self.remember("trial", self.trial_key, self._make_trial)

    @property
    def problem(self) -> str | None:
        """Why there is no trial under these settings, if there is none."""

        def look() -> str | None:
            try:
                _ = self.trial
            except InputError as error:
                return str(error)
            return None

        return self.remember("problem", self.trial_key, look)

    def read_new(self, source: Source, answers: ReadOptions) -> pd.DataFrame:
        """New patients' file, with the trial's missing codes and definitions wherever it has their columns.

        `answers` is consulted only where the file is ambiguous.
        """
        options = ReadOptions()
        while True:
            try:
                plain = open_table(source.content, source.name, options).frame
                break
            except AmbiguousFile as error:
                if (answer := getattr(answers, error.option)) in (None, getattr(options, error.option)):
                    raise
                options = replace(options, **{error.option: answer})
        absent = set(map(fold, self.prepared.columns)) - set(map(fold, plain.columns))
        codes = tuple(
            code for code in self.settings.reading.missing if fold(code.rpartition("=")[0]) not in absent
        )
        new = (
            open_table(source.content, source.name, replace(options, missing=codes)).frame if codes else plain
        )
        if not self.settings.steps.define:
            return new
        called = {}
        if self.frame.attrs.get("covariates_from_baseline"):  # only the outcome and its total are from later
            later = (self.settings.mapping.outcome, self.settings.mapping.per)
            columns = [find_column(self.prepared.columns, name) for name in later if name]
            called = {name: baseline_name(name) for name in columns}
        return define_for_new(new, self.prepared, self.settings.steps.define, called)

    def _read(self, options: ReadOptions) -> Table:
        return preparing.read_first(self.source.read, options, lambda: self.joined)

    def _read_joined(self) -> Table | None:
        steps = self.settings.steps
        if not steps.joins:
            return None
        source = self.source.joined if steps.join else self.source
        if source is None or steps.join not in (None, source.name):
            raise InputError(
                f"These settings join a second file, {quote(steps.join)}. Add it on the Data screen"
                f"{hint('--join')}."
            )
        return preparing.read_second(source.read, steps, self.settings.reading)

    def _one_row_each(self) -> pd.DataFrame:
        prepared, mapping = self.prepared, self.settings.mapping
        refuse_stacked(prepared)
        if self.has_periods:
            return period_frames.one_period(prepared, mapping, self._rollout, self._shared_by_periods)
        try:
            frame = preparing.one_row_each(prepared, mapping)
        except InputError as error:
            raise InputError(explain_refusal(prepared, mapping) or str(error)) from error
        if not (self.primary_outcome and frame.attrs.get("covariates_from_baseline")):
            return frame
        if looks_across_visits(frame, find_column(frame.columns, self.primary_outcome)):
            return frame
        # Subgroups may name the primary outcome's baseline, which only its own reshaping makes.
        name, earlier = baseline_name(self.primary_outcome), find_column(frame.columns, self.primary_outcome)
        return frame if name in frame else frame.assign(**{name: frame[earlier]})

    def _make_trial(self) -> Trial:
        prepared, roles = self.prepared, asdict(self.settings.mapping)
        roles["covariates"] = self.covariates
        for about_visits in ("time", "baseline", "follow_up"):
            del roles[about_visits]
        try:
            if unnamed := self.settings.mapping.open_roles:
                raise InputError(f"Name the {unnamed[0]} column{hint('--' + unnamed[0])}.")
            is_further = self.primary_outcome is not None
            return Trial.from_frame(self.frame, **roles, may_be_constant=is_further, look_for_threats=False)
        except InputError as error:
            if self.settings.mapping.time and not unnamed and self.has_periods:
                raise
            if wrong_file := looks_like_no_trial(prepared if self.joined else self.table.frame):
                raise InputError(f"{wrong_file} {error}") from error
            raise InputError(explain_refusal(prepared, self.settings.mapping) or str(error)) from error


def _unshared(value: Any) -> Any:
    if type(value) is dict:
        return {key: _unshared(each) for key, each in list(value.items())}
    return tuple(map(_unshared, value)) if type(value) is tuple else value
