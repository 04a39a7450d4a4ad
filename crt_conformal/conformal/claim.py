"""What may be claimed for each row of a table: the floor, unless something about the row undoes it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from crt_conformal.conformal import notes
from crt_conformal.conformal.allocation import is_stratified, is_unequal
from crt_conformal.conformal.tables import Units
from crt_conformal.data.cells import as_text
from crt_conformal.data.notes import Severity, as_note, at_least
from crt_conformal.data.pairs import UNDECLARED_PAIRS
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.data.trial import OBSERVATIONAL, Trial


@dataclass(frozen=True, eq=False)
class Claim:
    """The guarantee for each cluster of the units' sample, and whether it is only approximate."""

    guarantee: np.ndarray
    approximate: np.ndarray
    notes: list[str]

    @classmethod
    def about(cls, trial: Trial, units: Units, floor: float) -> Self:
        sample, known = units.sample, trial.sample
        remarks = [note for note in trial.notes if as_note(note).kind == UNDECLARED_PAIRS]
        guarantee = np.full(sample.n_clusters, floor)
        approximate = np.full(
            sample.n_clusters, trial.weights_are_estimated or bool(remarks) or is_stratified(known)
        )
        if trial.is_screened:
            remarks = list(dict.fromkeys([*remarks, *at_least(Severity.THREAT, trial.notes)]))
        if trial.design == OBSERVATIONAL:
            remarks.append(notes.ESTIMATED_WEIGHTS if trial.weights_are_estimated else notes.SUPPLIED_WEIGHTS)
        if units.level == INDIVIDUAL and not trial.has_patient_rows:
            remarks.append(notes.ONE_ROW_A_CLUSTER)
        if units.level == INDIVIDUAL and trial.is_censored:
            remarks.append(notes.CENSORED)
        if is_unequal(known) and (lone := np.isin(known.odds[known.starts], (0, np.inf))).any():
            remarks.append(notes.stratum_in_one_arm(known.cluster_ids[lone]))
        if sample is known:
            return cls(guarantee, approximate, remarks)
        in_trial = set(map(as_text, known.cluster_ids))
        guarantee[[as_text(each) in in_trial for each in sample.cluster_ids]] = 0
        if units.level == CLUSTER:
            low, high = known.sizes.min(), known.sizes.max()
            beyond = ((sample.sizes < low) | (sample.sizes > high)) & units.shown
            approximate |= beyond
            if beyond.any():
                remarks.append(notes.unusual_size(sample.sizes[beyond], low, high))
        return cls(guarantee, approximate, remarks)
