"""A file and its settings, with everything that follows from them. The app and the command line share it."""

from collections.abc import Hashable
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from crt_conformal.analysis.diagnostics.design import design_cautions
from crt_conformal.analysis.diagnostics.periods import period_cautions
from crt_conformal.analysis.diagnostics.rows import step_cautions
from crt_conformal.analysis.settings import Display, NamedSubgroup
from crt_conformal.analysis.setup import suggestions
from crt_conformal.analysis.setup.trial_file import Source as Source
from crt_conformal.analysis.setup.trial_file import TrialFile
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.conformal import allocation
from crt_conformal.conformal.choice import choose_method
from crt_conformal.conformal.engine import Progress
from crt_conformal.conformal.guarantee import FIXED, FULL, OBSERVED, SHIFT, SPLIT, UNKNOWN
from crt_conformal.conformal.model import ConformalEffects
from crt_conformal.conformal.tables import MEAN
from crt_conformal.data.cells import fold
from crt_conformal.data.columns import name_words
from crt_conformal.data.errors import InputError, quote
from crt_conformal.data.guess.cautions import trial_cautions
from crt_conformal.data.notes import Severity, as_note, at_least, in_arm_words, threat, warning
from crt_conformal.data.role_names import STRATUM
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import RANDOMIZED
from crt_conformal.outlook.survival.horizon import leaving_notes

USUAL_ALPHA, LARGEST_ALPHA = 0.1, 0.5
_NO_TOTAL = warning("summary", "A rate has no total, so each cluster's interval is for its rate.")
_NOT_FIXED = "The new data holds both arms, so not everybody got the same: the lower guarantee is shown."


@dataclass(frozen=True)
class Question:
    """What is known about a new patient or clinic."""

    approach: str = OBSERVED
    assignment: str = UNKNOWN
    gamma: float | None = None


class Analysis(TrialFile):
    """A trial with its notes, its words and its fitted models."""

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
        but_alpha = replace(self.settings, display=replace(self.settings.display, alpha=None))
        return list(self.remember("notes", (self.trial_key, but_alpha), self._all_notes))

    def _all_notes(self) -> list[str]:
        key = self.trial_key, self.settings.display.within_periods
        design = self.remember("design notes", key, self._design_notes)
        chosen = [each.rule for each in self.usable_subgroups if each.name == self.settings.display.subgroup]
        columns = tuple(column for rule in chosen for column in Subgroup.parse(rule).columns)
        # A good result's baseline is an input of the form even if it is no covariate.
        columns += tuple(each for each in self.display.inputs or () if each not in self.trial.covariates)
        grouping = self.remember(
            "other columns' notes", (self.trial_key, columns), lambda: self.cautions_about(columns)
        )
        cautions = (grouping | self.cautions).values()
        found = [*self.frame.attrs.get("notes", ()), *self.trial.notes, *design, *cautions]
        if self.summary != self.settings.display.summary:
            found += [_NO_TOTAL]
        found = in_arm_words(found, self.terms(CLUSTER).arms)
        return [*found, *self._warnings_of_other_periods(found)]

    def _warnings_of_other_periods(self, notes: list[str]) -> list[str]:
        """The warnings of a rollout's other periods. One that several periods share is given once."""
        known = {(each.kind, each.severity, each.columns) for each in map(as_note, notes)}
        found: list[str] = []
        for part in self.each_period():
            for note in map(as_note, () if part.problem else part.warnings):
                if (note.kind, note.severity, note.columns) not in known:
                    known.add((note.kind, note.severity, note.columns))
                    again = threat if note.severity == Severity.THREAT else warning
                    found.append(
                        again(note.kind, f"In the period {quote(part.period)}: {note}", *note.columns)
                    )
        return found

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
        return trial_cautions(self.trial, columns)

    @property
    def levels(self) -> tuple[str, ...]:
        return (CLUSTER, INDIVIDUAL) if self.trial.has_patient_rows else (CLUSTER,)

    @property
    def has_earlier_default(self) -> bool:
        """Whether a saved file keeps the method that "auto" once ran, so that today's can be offered."""
        return self.settings.model.was_automatic and self.settings.model.method == SHIFT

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
        """The subgroups that no change of file or columns has left empty, or without their column."""

        def is_usable(subgroup: NamedSubgroup) -> bool:
            try:
                inside = Subgroup.parse(subgroup.rule).units(self.trial, subgroup.level)
            except InputError:
                return False
            return subgroup.level in self.levels and bool(inside.any())

        named = self.settings.subgroups
        return self.remember("usable", (self.trial_key, named), lambda: list(filter(is_usable, named)))

    def subgroup_for(self, level: str) -> NamedSubgroup | None:
        """The chosen subgroup, if it is of this level. It restricts no other."""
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
        del options["split_for_patients"], options["was_automatic"]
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
        """The alpha that the user chose; until then 0.1, or more if the trial is too small for that."""
        if self.settings.display.alpha is not None:
            return self.settings.display.alpha
        return min(LARGEST_ALPHA, max(USUAL_ALPHA, self.least_alpha))

    @property
    def least_alpha(self) -> float:
        """The smallest alpha that gives the trial's own clusters and patients bounded intervals."""

        def least() -> float:
            return max(self.model(level, lazy=True).least_alpha(level) for level in self.levels)

        return self.remember("least alpha", self.fit_key, least)

    @property
    def baseline_outcome(self) -> str | None:
        own = self.own_baseline or self.settings.display.baseline_column or ""
        if named := [each for each in self.trial.covariates if fold(each) == fold(own)]:
            return named[0]
        return self.remember("baseline", self.trial_key, lambda: suggestions.baseline_outcome(self.trial))

    @property
    def display(self) -> Display:
        """The display settings, with suggestions for whatever the user has left open."""
        alpha, others = self.settings.display.alpha, replace(self.settings.display, alpha=None)
        filled = self.remember(
            "display",
            (self.trial_key, self.settings.subgroups, others),
            lambda: suggestions.filled_in(self.trial, self.settings, self.baseline_outcome, self),
        )
        return replace(filled, alpha=alpha, summary=self.summary)

    @property
    def summary(self) -> str:
        """How a cluster's outcomes are summed up. A rate has no total."""
        return MEAN if self.trial.ratio else self.settings.display.summary

    @property
    def name(self) -> str:
        return self.settings.display.trial_name or self.source.name.rpartition(".")[0] or self.source.name

    def terms(self, level: str) -> Terms:
        return Terms.of(self.trial, self.display, level)

    def intervals(self, level: str, subgroup: NamedSubgroup | None) -> pd.DataFrame:
        rule, summary = subgroup.rule if subgroup else None, self.summary
        return self._claimed(
            self.model(level, subgroup).trial_intervals(self.alpha, level, rule, summary=summary)
        )

    def new_intervals(self, new: pd.DataFrame, level: str, question: Question) -> pd.DataFrame:
        subgroup, summary = self.subgroup_for(level), self.summary
        model, rule = self.model(level, subgroup), subgroup.rule if subgroup else None
        table = model.predict_interval(new, self.alpha, level, rule, summary=summary, **asdict(question))
        if question.assignment == FIXED and "arm" in table and table["arm"].nunique() > 1:
            table = self.new_intervals(new, level, replace(question, assignment=UNKNOWN))
            table.attrs["notes"].append(warning("assignment", _NOT_FIXED))
        return self._claimed(table)

    @property
    def is_stratified(self) -> bool:
        """Whether the arms were drawn within strata: declared ones, or a covariate named like them."""
        trial = self.trial
        if trial.stratum is not None:
            return allocation.is_stratified(trial.sample)
        named = any(STRATUM.search(name_words(each)) for each in trial.covariates)
        return named and trial.pair is None and trial.design == RANDOMIZED

    def _claimed(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table, marked as approximate if stratified: arms drawn within strata are not independent."""
        return table.assign(approximate=True) if self.is_stratified else table

    def _design_notes(self) -> list[str]:
        columns = self.profiles if self.frame is self.prepared else None
        design = design_cautions(self.frame, self.settings.mapping, self.has_periods, columns)
        return [*design, *step_cautions(self), *period_cautions(self), *leaving_notes(self.trial)]
