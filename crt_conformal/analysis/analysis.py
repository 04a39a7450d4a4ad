"""A file and its settings, with everything that follows from them. The app and the command line share it."""

from collections.abc import Callable, Hashable
from dataclasses import asdict, dataclass, replace
from typing import Any, TypeVar

import pandas as pd

from crt_conformal.analysis import preparing, suggestions
from crt_conformal.analysis.cautions import design_cautions, explain_refusal
from crt_conformal.analysis.settings import Display, NamedSubgroup, Settings
from crt_conformal.analysis.step_cautions import step_cautions
from crt_conformal.analysis.terms import Terms
from crt_conformal.conformal.choice import choose_method
from crt_conformal.conformal.engine import Progress
from crt_conformal.conformal.guarantee import FIXED, FULL, OBSERVED, SPLIT, UNKNOWN
from crt_conformal.conformal.model import ConformalEffects
from crt_conformal.conformal.planning import workable_alpha
from crt_conformal.data.cells import fold
from crt_conformal.data.columns import name_words
from crt_conformal.data.errors import InputError, quote
from crt_conformal.data.files import AmbiguousFile, ReadOptions, Table, open_table
from crt_conformal.data.guess import covariate_cautions, looks_like_no_trial
from crt_conformal.data.notes import Severity, at_least, warning
from crt_conformal.data.prepare.visits import baseline_name
from crt_conformal.data.role_names import STRATUM
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import RANDOMIZED, Trial

USUAL_ALPHA, LARGEST_ALPHA = 0.1, 0.5
_NOT_FIXED = "The new data holds both arms, so not everybody got the same: the lower guarantee is shown."
_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    content: bytes
    catalogue: bytes | None = None
    joined: "Source | None" = None  # a second file, used if `Steps.join` asks for one

    def read(self, options: ReadOptions) -> Table:
        return open_table(self.content, self.name, options, self.catalogue)


@dataclass(frozen=True)
class Question:
    """What is known about a new patient or clinic."""

    approach: str = OBSERVED
    assignment: str = UNKNOWN
    gamma: float | None = None


class Analysis:
    """Each result is kept with the settings that made it, so a changed setting can leave nothing stale."""

    def __init__(self, source: Source, settings: Settings) -> None:
        self.source, self.settings = source, settings
        self._kept: dict[str, tuple[Hashable, Any]] = {}

    def change(self, part: str, **changes: Any) -> None:
        """Change some fields of one part of the settings, such as "display"."""
        self.settings = replace(self.settings, **{part: replace(getattr(self.settings, part), **changes)})

    def remap(self, **roles: Any) -> None:
        self.settings = self.settings.remapped(**roles)

    def add_baseline_outcome(self) -> None:
        """With a row for each visit, the outcome at baseline is a covariate, and the first of them."""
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

    def copy(self) -> "Analysis":
        twin = Analysis(self.source, self.settings)
        twin._kept = dict(self._kept)
        return twin

    def remember(self, slot: str, key: Hashable, make: Callable[[], _Value]) -> _Value:
        if slot not in self._kept or self._kept[slot][0] != key:
            self._kept[slot] = key, make()
        return self._kept[slot][1]

    @property
    def table(self) -> Table:
        return self.remember("table", self.settings.reading, lambda: self._read(self.settings.reading))

    @property
    def joined(self) -> Table | None:
        """The second table, if there is one."""
        return self.remember("joined", self._joined_key, self._read_joined)

    @property
    def _joined_key(self) -> Hashable:
        return self.settings.reading, replace(self.settings.steps, rows=None, on=()), self.source.joined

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
        return self.prepared_key, m.time and (m.time, m.baseline, m.follow_up, units, m.arm, m.outcome, m.per)

    @property
    def frame(self) -> pd.DataFrame:
        """The table with one row for each patient. Without visits, it is `prepared` itself."""
        return self.remember("frame", self.frame_key, self._one_row_each)

    @property
    def trial_key(self) -> Hashable:
        return self.prepared_key, self.settings.mapping

    @property
    def trial(self) -> Trial:
        return self.remember("trial", self.trial_key, self._make_trial)

    @property
    def fit_key(self) -> Hashable:
        return self.trial_key, self.settings.model

    @property
    def checks(self) -> dict[str, pd.DataFrame]:
        """The checks run so far on this fit, by name."""
        return self.remember("checks", self.fit_key, dict)

    @property
    def notes(self) -> list[str]:
        """What the user should know about the reading of the file and the choice of columns."""
        design = self.remember("design notes", self.trial_key, self._design_notes)
        return [*self.frame.attrs.get("notes", ()), *self.trial.notes, *design, *self.cautions.values()]

    @property
    def warnings(self) -> list[str]:
        """The notes that call for a second look."""
        return at_least(Severity.WARNING, self.notes)

    @property
    def threats(self) -> list[str]:
        """The warnings that could void the guarantee. They go wherever a result goes."""
        return at_least(Severity.THREAT, self.notes)

    @property
    def remarks(self) -> list[str]:
        return [note for note in self.notes if note not in self.warnings]

    @property
    def cautions(self) -> dict[str, str]:
        return self.remember("cautions", self.trial, lambda: self.cautions_about(self.trial.covariates))

    def cautions_about(self, columns: tuple[str, ...]) -> dict[str, str]:
        trial = self.trial
        return covariate_cautions(
            trial.frame, cluster=trial.cluster, arm=trial.arm, outcome=trial.outcome, covariates=columns
        )

    @property
    def levels(self) -> tuple[str, ...]:
        return (CLUSTER, INDIVIDUAL) if self.trial.has_patient_rows else (CLUSTER,)

    def method_for(self, level: str) -> str:
        """The method that is asked for at this level. `chosen_method` is the one that runs."""
        options = self.settings.model
        as_saved = options.split_for_patients and (options.method, level) == (FULL, INDIVIDUAL)
        return SPLIT if as_saved else options.method

    def chosen_method(self, level: str) -> str:
        options = self.settings.model
        return choose_method(self.trial, self.method_for(level), options.training, options.calibration, level)

    @property
    def usable_subgroups(self) -> list[NamedSubgroup]:
        """A change of file or columns can leave a subgroup empty, or without its column."""

        def is_usable(subgroup: NamedSubgroup) -> bool:
            try:
                inside = Subgroup.parse(subgroup.rule).units(self.trial, subgroup.level)
            except InputError:
                return False
            return subgroup.level in self.levels and bool(inside.any())

        named = self.settings.subgroups
        return self.remember("usable", (self.trial_key, named), lambda: list(filter(is_usable, named)))

    def subgroup_for(self, level: str) -> NamedSubgroup | None:
        """The chosen subgroup restricts its own level only."""
        chosen = self.settings.display.subgroup
        return next(
            (each for each in self.settings.subgroups if (each.name, each.level) == (chosen, level)), None
        )

    def model(
        self,
        level: str,
        subgroup: NamedSubgroup | None = None,
        progress: Progress | None = None,
        lazy: bool = False,
    ) -> ConformalEffects:
        options: dict[str, Any] = asdict(self.settings.model) | {"method": self.method_for(level)}
        del options["split_for_patients"]
        rule = subgroup.rule if options.pop("train_on_subgroup") and subgroup else None
        models: dict[Hashable, ConformalEffects] = self.remember("models", self.fit_key, dict)
        key = options["method"], rule and (rule, level)
        if key in models:
            return models[key]
        model = ConformalEffects(**options).fit(
            self.trial, subgroup=rule, level=level, progress=progress, lazy=lazy
        )
        return model if lazy else models.setdefault(key, model)

    @property
    def alpha(self) -> float:
        """The user's choice; until then 0.1, or more if the trial is too small for that."""
        if self.settings.display.alpha is not None:
            return self.settings.display.alpha
        return min(LARGEST_ALPHA, max(USUAL_ALPHA, self.least_alpha))

    @property
    def least_alpha(self) -> float:
        """The smallest that gives the trial's own clusters and patients bounded intervals."""

        def least() -> float:
            counts = (self.model(level, lazy=True).calibration_counts(level) for level in self.levels)
            return workable_alpha(min(map(min, counts)))

        return self.remember("least alpha", self.fit_key, least)

    @property
    def baseline_outcome(self) -> str | None:
        return self.remember("baseline", self.trial_key, lambda: suggestions.baseline_outcome(self.trial))

    @property
    def display(self) -> Display:
        """The display settings, with suggestions for whatever the user has left open."""
        return self.remember(
            "display",
            (self.trial_key, self.settings.subgroups, self.settings.display),
            lambda: suggestions.filled_in(self.trial, self.settings, self.baseline_outcome),
        )

    @property
    def name(self) -> str:
        return self.settings.display.trial_name or self.source.name.rpartition(".")[0] or self.source.name

    def terms(self, level: str) -> Terms:
        return Terms.of(self.trial, self.display, level)

    def intervals(self, level: str, subgroup: NamedSubgroup | None) -> pd.DataFrame:
        rule, summary = subgroup.rule if subgroup else None, self.settings.display.summary
        return self._claimed(
            self.model(level, subgroup).trial_intervals(self.alpha, level, rule, summary=summary)
        )

    def read_new(self, source: Source, answers: ReadOptions) -> pd.DataFrame:
        """New patients' file, with the trial's missing codes wherever it has their columns.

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
        return (
            open_table(source.content, source.name, replace(options, missing=codes)).frame if codes else plain
        )

    def new_intervals(self, new: pd.DataFrame, level: str, question: Question) -> pd.DataFrame:
        subgroup, summary = self.subgroup_for(level), self.settings.display.summary
        model, rule = self.model(level, subgroup), subgroup.rule if subgroup else None
        table = model.predict_interval(new, self.alpha, level, rule, summary=summary, **asdict(question))
        if question.assignment == FIXED and "arm" in table and table["arm"].nunique() > 1:
            table = self.new_intervals(new, level, replace(question, assignment=UNKNOWN))
            table.attrs["notes"].append(warning("assignment", _NOT_FIXED))
        return self._claimed(table)

    @property
    def is_stratified(self) -> bool:
        """The engine cannot tell strata from other covariates. Their names can."""
        trial = self.trial
        named = any(STRATUM.search(name_words(each)) for each in trial.covariates)
        return named and trial.pair is None and trial.design == RANDOMIZED

    def _claimed(self, table: pd.DataFrame) -> pd.DataFrame:
        """Arms drawn within strata are not independent, so the floor is only approximate."""
        return table.assign(approximate=True) if self.is_stratified else table

    def _read(self, options: ReadOptions) -> Table:
        return preparing.read_first(self.source.read, options, lambda: self.joined)

    def _read_joined(self) -> Table | None:
        steps = self.settings.steps
        if not steps.joins:
            return None
        source = self.source.joined if steps.join else self.source
        if source is None or steps.join not in (None, source.name):
            raise InputError(
                f"These settings join a second file, {quote(steps.join)}. Add it on the Data screen "
                "(--join on the command line)."
            )
        return preparing.read_second(source.read, steps, self.settings.reading)

    def _one_row_each(self) -> pd.DataFrame:
        prepared, mapping = self.prepared, self.settings.mapping
        try:
            return preparing.one_row_each(prepared, mapping)
        except InputError as error:
            raise InputError(explain_refusal(prepared, mapping) or str(error)) from error

    def _design_notes(self) -> list[str]:
        return [*design_cautions(self.frame, self.settings.mapping), *step_cautions(self)]

    def _make_trial(self) -> Trial:
        prepared, roles = self.prepared, asdict(self.settings.mapping)
        for about_visits in ("time", "baseline", "follow_up"):
            del roles[about_visits]
        try:
            if unnamed := self.settings.mapping.open_roles:
                raise InputError(f"Name the {unnamed[0]} column (--{unnamed[0]} on the command line).")
            return Trial.from_frame(self.frame, **roles)
        except InputError as error:
            if wrong_file := looks_like_no_trial(prepared if self.joined else self.table.frame):
                raise InputError(f"{wrong_file} {error}") from error
            raise InputError(explain_refusal(prepared, self.settings.mapping) or str(error)) from error
