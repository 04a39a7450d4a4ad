"""Who was analysed: the steps from the rows of the file to the trial's clusters."""

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.dropout import percent
from crt_conformal.data.flow import Step
from crt_conformal.data.sample import ARMS, CLUSTER
from crt_conformal.data.trial import Trial
from crt_conformal.present.section import Section


def flow(analysis: Analysis) -> Section:
    trial, arms = analysis.trial, analysis.terms(CLUSTER).arms
    sample, lines = trial.sample, [_line(step) for step in trial.flow]
    if trial.ratio:
        lines[-1] = (f"Analysed, as {trial.outcome}", *lines[-1][1:])
    if trial.clusters_lost and trial.has_patient_rows:
        lines.append(_line(trial.clusters_lost))
    groups = [sample.sizes[sample.cluster_arm == arm] for arm in ARMS] + [sample.sizes]
    lines.append((_clusters(trial), *(f"{len(sizes):,}" for sizes in groups)))
    if trial.has_patient_rows:
        lines.append(
            ("Cluster size, median (range)", *(f"{np.median(s):g} ({s.min()} to {s.max()})" for s in groups))
        )
    if trial.pair is not None:
        pairs = np.intersect1d(*(sample.cluster_block[sample.cluster_arm == arm] for arm in ARMS))
        lines.append((f"Matched pairs, by {trial.pair}", "", "", f"{len(pairs):,}"))
    control, treated = (
        name if name == code else f"{name} ({trial.arm} = {code})"
        for name, code in zip(arms, trial.arms.names, strict=True)
    )
    return Section("Who was analysed", table=pd.DataFrame(lines, columns=["Step", control, treated, "All"]))


def _line(step: Step) -> tuple[str, ...]:
    cells = [f"{n:,}" for n in step.by_arm] if step.by_arm else ["", ""]
    if step.by_arm and step.out_of:
        cells = [f"{n:,} ({percent(n, of)})" for n, of in zip(step.by_arm, step.out_of, strict=True)]
    return step.label, *cells, f"{step.total:,}"


def _clusters(trial: Trial) -> str:
    if len(trial.cluster_parts) == 2:
        return f"Clusters, each one {' and one '.join(map(str, trial.cluster_parts))}"
    return "Clusters" if trial.has_patient_rows else "Clusters, one for each row"
