"""Who was analysed: the steps from the rows of the file to the trial's clusters."""

from hashlib import sha256

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.setup.preparing import joined_name
from crt_conformal.data.dropout import percent
from crt_conformal.data.flow import Step
from crt_conformal.data.sample import ARMS, CLUSTER
from crt_conformal.data.trial import Trial
from crt_conformal.present.paper.rules import rows_rule
from crt_conformal.present.preview import how_it_was_read
from crt_conformal.present.section import Section


def flow(analysis: Analysis) -> Section:
    trial, arms = analysis.trial, analysis.terms(CLUSTER).arms
    sample, lines = trial.sample, [_line(step) for step in trial.flow]
    if trial.ratio:
        lines[-1] = (f"Analysed, as {trial.outcome}", *lines[-1][1:])
    if trial.clusters_lost and trial.has_patient_rows:
        lines.append(_line(trial.clusters_lost))
    groups = [*(sample.sizes[sample.cluster_arm == arm] for arm in ARMS), sample.sizes]
    lines.append((_clusters(trial), *(f"{len(sizes):,}" for sizes in groups)))
    if trial.has_patient_rows:
        spans = [f"{np.median(sizes):g} ({sizes.min()} to {sizes.max()})" for sizes in groups]
        lines.append(("Cluster size, median (range)", *spans))
    if trial.pair is not None:
        pairs = np.intersect1d(*(sample.cluster_block[sample.cluster_arm == arm] for arm in ARMS))
        lines.append((f"Matched pairs, by {trial.pair}", "", "", f"{len(pairs):,}"))
    control, treated = (
        name if name == code else f"{name} ({trial.arm} = {code})"
        for name, code in zip(arms, trial.arms.names, strict=True)
    )
    return Section("Who was analysed", table=pd.DataFrame(lines, columns=["Step", control, treated, "All"]))


def step_settings(analysis: Analysis) -> dict[str, object]:
    """The steps as lines for the report's table of settings."""
    steps, joined = analysis.settings.steps, analysis.source.joined
    lines: dict[str, object] = {"rows kept": steps.rows and f"those where {rows_rule(analysis)}"}
    if analysis.joined:
        lines["joined table"] = f"{joined_name(steps)}. {how_it_was_read(analysis.joined)}"
        lines["joined on"] = steps.on or "the one key that the tables share"
    if steps.join and joined:
        lines["joined file's hash"] = sha256(joined.content).hexdigest()
    return lines


def preparation_sentences(analysis: Analysis) -> list[str]:
    """The steps, for a methods paragraph."""
    trial, steps = analysis.trial, analysis.settings.steps
    sentences = [f"We used only the rows where {rows_rule(analysis)}."] if steps.rows else []
    if steps.joins:
        sentences.append(f"Further columns were joined from {joined_name(steps)}.")
    if len(trial.cluster_parts) == 2:
        sentences.append(f"A cluster was a combination of {' and '.join(map(str, trial.cluster_parts))}.")
    return sentences


def _line(step: Step) -> tuple[str, ...]:
    cells = [f"{n:,}" for n in step.by_arm] if step.by_arm else ["", ""]
    if step.by_arm and step.out_of:
        cells = [f"{n:,} ({percent(n, of)})" for n, of in zip(step.by_arm, step.out_of, strict=True)]
    return step.label, *cells, f"{step.total:,}"


def _clusters(trial: Trial) -> str:
    if len(trial.cluster_parts) == 2:
        return f"Clusters, each one {' and one '.join(map(str, trial.cluster_parts))}"
    return "Clusters" if trial.has_patient_rows else "Clusters, one for each row"
