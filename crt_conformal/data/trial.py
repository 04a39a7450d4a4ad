"""A checked trial: who is analysed, in which cluster and arm, with what outcome."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from crt_conformal.data.arms import OTHER, UNKNOWN, Arms, require_constant_in_clusters, value_key
from crt_conformal.data.cells import fold, is_missing, map_distinct, to_numbers
from crt_conformal.data.columns import find_column
from crt_conformal.data.covariates import Covariate, imputation_notes
from crt_conformal.data.errors import InputError, quote, require_choice
from crt_conformal.data.flow import Flow, Step
from crt_conformal.data.identifiers import lookalike_notes, number_clusters, repeated_patient_notes, tidy_ids
from crt_conformal.data.imputations import refuse_stacked
from crt_conformal.data.lineage import refuse_barred
from crt_conformal.data.notes import issue_threats
from crt_conformal.data.outcome import Outcome, refuse_cells
from crt_conformal.data.outcome_choices import NO_EVENTS as NO_EVENTS
from crt_conformal.data.outcome_choices import OutcomeChoices
from crt_conformal.data.pairs import check_pair_role, pair_notes, with_pairs
from crt_conformal.data.ratio import Ratio
from crt_conformal.data.sample import ARMS, CLUSTER, Sample
from crt_conformal.data.status import Status
from crt_conformal.data.strata import check_stratum_role, with_strata
from crt_conformal.data.threats import TrialRoles, changing_arms_advice, find_threats
from crt_conformal.data.units import Clustering

RANDOMIZED, OBSERVATIONAL = DESIGNS = ("randomized", "observational")


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """One outcome, at one time, in two arms. Build one with `Trial.from_frame`.

    `notes` says what was left out or needs a look, and holds any threat to the guarantee.
    """

    frame: pd.DataFrame  # the rows analysed, with any column that was made for `cluster` or `outcome`
    cluster: str
    arm: str
    outcome: str
    covariates: tuple[str, ...]
    patient: str | None
    design: str
    propensity: str | None
    arms: Arms
    scale: Outcome
    coding: tuple[Covariate, ...]
    sample: Sample
    patient_ids: np.ndarray | None
    flow: tuple[Step, ...]
    notes: tuple[str, ...]
    pair: str | None = None
    cluster_parts: tuple[str, ...] = ()  # the table's own columns behind `cluster`; none if rows are clusters
    ratio: Ratio | None = None  # if the outcome is per total or person-time
    clusters_lost: Step | None = None
    stratum: str | None = None
    lost: pd.DataFrame | None = None  # the rows of the two arms that have a cluster but were not analysed
    competing: np.ndarray | None = None  # a mask of the rows of `frame` that ended in a competing event
    is_screened: bool = False  # `from_frame` looked for threats, so whatever is fitted to it passes them on

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        cluster: str | None,
        arm: str,
        outcome: str,
        covariates: Sequence[str] | None = (),
        patient: str | None = None,
        treated: Any = None,
        control: Any = None,
        outcome_range: Sequence[float | None] | None = None,
        better: str | None = None,
        *,
        outcome_type: str | None = None,
        event: Any = None,
        design: str = RANDOMIZED,
        propensity: str | None = None,
        pair: str | None = None,
        cluster_within: str | None = None,
        rows_are_clusters: bool = False,
        per: str | None = None,
        stratum: str | None = None,
        competing: Sequence[Any] = (),
        may_be_constant: bool = False,
        look_for_threats: bool = True,
    ) -> Self:
        """Check a table with a row for each patient (or for each cluster), or raise `InputError`.

        Args:
            frame: The table, such as `read_table` gives. It is not changed.
            cluster: The column of the unit that was randomized; None with `rows_are_clusters`.
            arm, outcome: Their columns. Rows that lack either are left out, and counted in `flow`.
            covariates: Columns that were known before randomization. Their cells may be missing.
            patient: The column of patients' IDs, which only names the rows of the results.
            treated, control: The two arms, by code or label. Needed unless they are evident.
            outcome_range: The lowest and highest possible outcome; None for an end without a limit.
            better: "lower" or "higher". It names the sides of zero, and a yes/no outcome's good result.
            outcome_type: "continuous", "binary" (which is recognised) or "count".
            event: The value of a yes/no outcome that counts as yes. With `per`, the value of a status column
                that is the event; any other that is not `competing` is then censored.
            design: "randomized", or "observational" for effects on the treated.
            propensity: In an observational study, the column of each cluster's probability of treatment.
            pair: The column of the matched pairs within which clusters were randomized.
            cluster_within: A second column that names the cluster together with `cluster`.
            rows_are_clusters: Each row is a whole cluster, which no column names.
            per: The total or follow-up time by which the outcome is divided, which makes it a rate.
            stratum: The column of the strata within which clusters were randomized.
            competing: With `per`, the values of the outcome that rule the event out, such as death.
            may_be_constant: Accept an event that nobody had, or everybody, as one may among several outcomes.
            look_for_threats: Check the covariates and the design as the app does. Whatever could void the
                guarantee is added to `notes`, and issued as a `ThreatWarning`.
        """
        require_table(frame)
        refuse_stacked(frame)
        _check_design(design, propensity)
        clustering = Clustering.choose(frame, cluster, cluster_within, rows_are_clusters)
        cluster, parts = clustering.column, clustering.parts
        arm, outcome = (find_column(frame.columns, name) for name in (arm, outcome))
        patient, propensity, pair, per, stratum = (
            name if name is None else find_column(frame.columns, name)
            for name in (patient, propensity, pair, per, stratum)
        )
        columns = _covariate_columns(frame, covariates)
        _check_roles(cluster, arm, outcome, columns, propensity)
        refuse_barred(frame, columns, arm, outcome)
        _check_parts(parts, arm, outcome, per)
        check_pair_role(pair, (cluster, arm, outcome), design == RANDOMIZED)
        check_stratum_role(stratum, (cluster, arm, outcome, per, pair), design == RANDOMIZED)

        arms = Arms.choose(frame, arm, treated, control)
        named, within, *_ = (*parts, None, None)
        roles = TrialRoles(
            named, arm, outcome, columns, design, pair, within, rows_are_clusters, per, stratum
        )
        table, frame = frame, clustering.added_to(frame, arm)
        try:
            require_one_arm_a_cluster(frame, cluster, arm)
        except InputError as error:
            if look_for_threats and (advice := changing_arms_advice(table, roles)):
                raise InputError(advice) from error
            raise
        flow = _flow(frame, arms, parts, arm, outcome, per)
        _require_both_arms(flow.arm[flow.kept], arms, outcome)
        choices = OutcomeChoices(outcome, outcome_type, outcome_range, better, event, per, competing)
        ratio = choices.ratio(frame, has_patient_rows=_has_patient_rows(frame[flow.kept], cluster))
        if ratio:
            is_zero = np.zeros(len(frame), dtype=bool)
            is_zero[flow.kept] = ratio.exposure(frame[flow.kept], outcome, ratio.per) == 0
            flow.leave_out(is_zero, "a denominator of zero", ratio.per)
            _require_both_arms(flow.arm[flow.kept], arms, outcome)
        flow.record("Analysed", flow.kept)
        clusters_lost = flow.account_for_loss(tidy_ids(frame[cluster]), arms.names)
        rows, arm_codes = frame[flow.kept], flow.arm[flow.kept]
        lost = frame[~flow.kept & (flow.arm >= 0) & ~is_missing(frame[cluster])]

        has_patient_rows = _has_patient_rows(rows, cluster)
        read = choices.read(rows, arm_codes, ratio, has_patient_rows, may_be_constant)
        rows = read.rows
        # Sorted by name, so that the order of the columns cannot move an interval.
        coding = tuple(Covariate.describe(rows, column) for column in sorted(columns, key=fold))
        ids = tidy_ids(rows[cluster])
        sample = make_sample(rows, coding, ids, arm_codes, read.values, propensity, read.exposure)
        if stratum is not None:
            sample = with_strata(sample, rows, stratum)
        if pair is not None:
            sample = with_pairs(sample, rows, pair)

        notes, patient_ids = [*flow.notes, *read.notes, *lookalike_notes(sample.cluster_ids)], None
        if patient is not None:
            patient_ids = tidy_ids(rows[patient])
            notes += repeated_patient_notes(patient_ids, ids, str(patient))
        notes += [note for covariate in coding for note in covariate.trial_notes(rows)]
        notes += imputation_notes(coding, sample.covariates, has_patient_rows)
        if design == RANDOMIZED:
            notes += pair_notes(sample, pair, coding)
            if not pair:
                notes += clustering.pair_notes(rows, arm_codes)
        trial = cls(
            rows, cluster, arm, read.scale.column, columns, patient, design, propensity,
            arms, read.scale, coding, sample, patient_ids, tuple(flow.steps), tuple(notes), pair,
            parts, ratio, clusters_lost, stratum, lost, read.competing,
        )  # fmt: skip
        if not look_for_threats:
            return trial
        notes = list(dict.fromkeys([*notes, *find_threats(trial, table, roles)]))
        issue_threats(notes)
        return replace(trial, notes=tuple(notes), is_screened=True)

    @property
    def n_patients(self) -> int:
        return len(self.frame)

    @property
    def n_clusters(self) -> int:
        return self.sample.n_clusters

    @property
    def clusters_by_arm(self) -> tuple[int, int]:
        """The numbers of control and treated clusters."""
        treated = int(self.sample.cluster_arm.sum())
        return self.n_clusters - treated, treated

    @property
    def has_patient_rows(self) -> bool:
        """Whether rows are patients, and not one for each cluster."""
        return self.n_patients > self.n_clusters

    @property
    def rows_are_clusters(self) -> bool:
        """Whether each row is a cluster that no column names."""
        return not self.cluster_parts and not self.has_patient_rows

    @property
    def is_censored(self) -> bool:
        """Whether each patient had the event or not, over a follow-up time of their own."""
        sample = self.sample
        if sample.exposure is None or not self.has_patient_rows:
            return False
        return bool(np.isin((sample.outcome * sample.exposure).round(9), (0, 1)).all())

    @property
    def status(self) -> Status | None:
        """How the outcome's values were read, if it is an event with its follow-up time."""
        return self.ratio.status if self.ratio else None

    @property
    def event_name(self) -> str | None:
        """What to call the event, where its column has a name such as "status" or "CNSR". Else None."""
        status = self.status
        if status is None or (status.is_yes_for_event and not status.competing):
            return None
        name = status.name_of(status.events[0])
        is_bare_code = name != status.event_name
        return "events" if is_bare_code and not status.competing else name

    @property
    def is_constant(self) -> bool:
        """Whether the outcome is an event that nobody had, or everybody. See `may_be_constant`."""
        return not np.ptp(self.sample.outcome)

    @property
    def weights_are_estimated(self) -> bool:
        return self.design == OBSERVATIONAL and self.propensity is None

    def coding_of(self, column: str) -> Covariate:
        """How a column is read, whether or not it is among the covariates."""
        known = next((each for each in self.coding if each.column == column), None)
        return known or Covariate.describe(self.frame, column)

    def only(self, units: np.ndarray, level: str) -> Self:
        """The part of the trial in a mask of its sample's units."""
        sample = self.sample.take(units) if level == CLUSTER else self.sample.take_patients(units)
        rows = np.sort(sample.row)
        return replace(
            self,
            frame=self.frame.iloc[rows],
            sample=replace(sample, row=np.searchsorted(rows, sample.row)),
            patient_ids=None if self.patient_ids is None else self.patient_ids[rows],
            competing=None if self.competing is None else self.competing[rows],
        )

    def with_covariates(self, columns: tuple[str, ...]) -> Self:
        """The trial as `from_frame` would have made it with these covariates."""
        coding = tuple(map(self.coding_of, sorted(columns, key=fold)))
        old, back = self.sample, np.argsort(self.sample.row)
        matrix = np.array([each.read(self.frame, each.column) for each in coding])
        sample = Sample.sorted_from(
            matrix.reshape(len(coding), len(back)).T,
            np.array([each.categories is not None for each in coding], dtype=bool),
            old.outcome[back],
            old.arm[back],
            old.odds[back],
            old.cluster[back],
            old.cluster_ids,
            *(None if each is None else each[back] for each in (old.pair, old.stratum, old.exposure)),
        )
        return replace(self, covariates=columns, coding=coding, sample=sample)

    def without_covariates(self) -> Self:
        sample = replace(self.sample, covariates=self.sample.covariates[:, :0], is_category=np.empty(0, bool))
        return replace(self, covariates=(), coding=(), sample=sample)

    def __repr__(self) -> str:
        control, treated = self.clusters_by_arm
        return f"Trial({self.n_patients} patients, {control} control and {treated} treated clusters)"


def require_table(frame: Any) -> None:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"Expected a table (a pandas DataFrame), not {type(frame).__name__}. See read_table."
        )
    if frame.empty and not len(frame):
        raise InputError("The table has no rows. Give one row for each patient.")


def require_one_arm_a_cluster(frame: pd.DataFrame, cluster: str, arm: str) -> None:
    keys = np.where(is_missing(frame[arm]), None, map_distinct(frame[arm], value_key, None, object))  # type: ignore[call-overload]
    require_constant_in_clusters(
        keys,
        tidy_ids(frame[cluster]),
        f"The arm ({quote(arm)})",
        f"Everybody in a cluster gets the same arm: correct those rows, or check that {quote(cluster)} "
        "is the unit that was randomized.",
    )


def make_sample(
    frame: pd.DataFrame,
    coding: tuple[Covariate, ...],
    ids: np.ndarray,
    arm: np.ndarray,
    outcome: np.ndarray,
    propensity: str | None,
    exposure: np.ndarray | None = None,
) -> Sample:
    matrix = np.empty((len(frame), len(coding)))
    for position, covariate in enumerate(coding):
        matrix[:, position] = covariate.read(frame, find_column(frame.columns, covariate.column))
    is_category = np.array([covariate.categories is not None for covariate in coding], dtype=bool)
    odds = np.ones(len(frame)) if propensity is None else _odds(frame, propensity, ids)
    return Sample.sorted_from(
        matrix, is_category, outcome, arm, odds, *number_clusters(ids), exposure=exposure
    )


def _covariate_columns(frame: pd.DataFrame, covariates: Sequence[str] | None) -> tuple[str, ...]:
    if covariates is None:
        return ()
    names = [covariates] if isinstance(covariates, str) else covariates
    return tuple(dict.fromkeys(find_column(frame.columns, name) for name in names))


def _has_patient_rows(rows: pd.DataFrame, cluster: str) -> bool:
    return len(set(tidy_ids(rows[cluster]))) < len(rows)


def _flow(
    frame: pd.DataFrame, arms: Arms, parts: tuple[str, ...], arm: str, outcome: str, per: str | None
) -> Flow:
    flow = Flow(frame, arms.code(frame[arm]))
    for part in parts:
        if part != arm:
            flow.leave_out(is_missing(frame[part]), "no cluster", part)
    flow.leave_out(flow.arm == UNKNOWN, "no arm", arm)
    flow.leave_out(flow.arm == OTHER, "another arm", arm)
    flow.leave_out(is_missing(frame[outcome]), "no outcome", outcome)
    if per is not None:
        flow.leave_out(is_missing(frame[per]), "no denominator", per)
    return flow


def _odds(frame: pd.DataFrame, propensity: str, ids: np.ndarray) -> np.ndarray:
    column = find_column(frame.columns, propensity)
    chance = to_numbers(frame[column])[0]
    remedy = "Give each cluster one probability of treatment, above 0 and below 1."
    refuse_cells(frame, column, ~((chance > 0) & (chance < 1)), "is not a usable propensity", remedy)
    require_constant_in_clusters(chance.round(12), ids, f"The propensity ({quote(column)})", remedy)
    return chance / (1 - chance)


def _check_design(design: str, propensity: str | None) -> None:
    require_choice("design", design, DESIGNS)
    if propensity is not None and design != OBSERVATIONAL:
        raise InputError(
            "A propensity column is only for observational studies. Choose the observational design, "
            "or leave the propensity out."
        )


def _check_roles(
    cluster: str, arm: str, outcome: str, covariates: tuple[str, ...], propensity: str | None
) -> None:
    if propensity in (cluster, arm, outcome):
        raise InputError(f"{quote(propensity)} has two roles. The propensity needs a column of its own.")
    if len({cluster, arm, outcome}) < 3:
        twice = arm if arm in (cluster, outcome) else outcome
        raise InputError(f"{quote(twice)} has two roles. The cluster, arm and outcome need a column each.")
    for role, column in (("outcome", outcome), ("arm", arm)):
        if column in covariates:
            raise InputError(
                f"The {role} {quote(column)} is among the covariates. Remove it: covariates must be "
                "known before randomization."
            )


def _check_parts(parts: tuple[str, ...], arm: str, outcome: str, per: str | None) -> None:
    if outcome in parts:
        raise InputError(f"{quote(outcome)} has two roles. The outcome cannot be part of the cluster.")
    if per in (*parts, arm, outcome):
        raise InputError(f"{quote(per)} has two roles. The total or person-time needs a column of its own.")


def _require_both_arms(arm_codes: np.ndarray, arms: Arms, column: str) -> None:
    for arm in ARMS:
        if arm not in arm_codes:
            raise InputError(
                f"Nobody in the arm {quote(arms.names[arm])} has both a cluster and an outcome in "
                f"{quote(column)}, which leaves one arm only. Check the columns and the follow-up visit."
            )
