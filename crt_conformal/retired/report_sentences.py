"""The methods' sentences on the steps and the dropout, in one list."""

import numpy as np

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.dropout import percent
from crt_conformal.present.flow import preparation_sentences


def step_sentences(analysis: Analysis) -> list[str]:
    trial, sentences = analysis.trial, preparation_sentences(analysis)
    if losses := [step for step in trial.flow if step.out_of and step.by_arm]:
        lost, of = (np.array([getattr(step, name) for step in losses]) for name in ("by_arm", "out_of"))
        control, treated = map(percent, lost.sum(axis=0), of[0])
        sentences.append(
            f"We excluded {treated} of the treated arm and {control} of the control arm for missing data, "
            "assuming that the loss was unrelated to the outcome."
        )
    return sentences
