"""The CONSORT checklist for cluster trials: where the report answers each item, and what the authors add."""

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.trial import RANDOMIZED
from crt_conformal.present.paper.blocks import Block, Row, TableBlock

_NOWHERE = _NOTHING = "\N{EN DASH}"
_DESIGN, _PARTICIPANTS = "Methods: Trial design", "Methods: Participants and interventions"
_CONDUCT, _STATISTICS = "Methods: Sample size, randomization and blinding", "Methods: Statistical analysis"
_FLOW, _OUTCOMES = "Flow diagram", "Table of outcomes"
_HEADER = ("Item", "Topic", "Where it is", "For the authors to add")
_NOTE = "The items are those of the CONSORT 2010 statement's extension to cluster randomized trials [2]."
_FOR_WEDGES = (
    "Stepped wedges have a further extension of their own, which also asks why that design was chosen."
)


def checklist(whole: Analysis) -> list[Block]:
    """The checklist's table. Nothing for a study that was not randomized."""
    if whole.trial.design != RANDOMIZED:
        return []
    is_wedge = whole.rollout is not None and not whole.rollout.is_crossover
    note = f"{_NOTE} {_FOR_WEDGES}" if is_wedge else _NOTE
    return [TableBlock(_HEADER, _items(whole), "CONSORT checklist, with what remains for the authors", note)]


def _items(whole: Analysis) -> tuple[Row, ...]:
    has_patients = whole.trial.has_patient_rows
    correlation = "" if has_patients else "The intracluster correlation, which needs each patient's outcome"
    patients = "" if has_patients else "The patients' characteristics"
    if not whole.trial.covariates:
        patients = "The characteristics of clusters and patients"
    return (
        ("1a", "Title", "Title", _NOTHING),
        ("1b", "Abstract", "First page", "Objective, setting, conclusion, registration and funding"),
        ("2", "Background and objectives", _NOWHERE, "The rationale, and why clusters were randomized"),
        ("3", "Trial design", _DESIGN, "What a cluster was, the planned ratio, and any later changes"),
        ("4", "Participants", _PARTICIPANTS, "Eligibility of clusters and of patients, and the settings"),
        (
            "5",
            "Interventions",
            _PARTICIPANTS,
            "Enough detail to repeat them, and the level that they acted on",
        ),
        ("6", "Outcomes", "Methods: Outcomes", "How they were assessed, and any changes from the protocol"),
        (
            "7",
            "Sample size",
            _CONDUCT,
            "The calculation with its assumed correlation, and any interim analyses",
        ),
        (
            "8 to 10",
            "Randomization",
            _CONDUCT,
            "Sequence, concealment, who enrolled whom and when, and consent",
        ),
        ("11", "Blinding", _CONDUCT, "Who was blinded, and how"),
        ("12", "Statistical methods", _STATISTICS, "Whether the main analysis was the prespecified one"),
        ("13", "Participant flow", _FLOW, "Its blanks: screening, treatment received and reasons for loss"),
        ("14", "Recruitment", "Results: Participants", "Its dates, and why the trial ended"),
        ("15", "Baseline data", "Table of characteristics", patients or _NOTHING),
        ("16", "Numbers analysed", f"{_FLOW}; table of outcomes", "Whether the arms are those allocated"),
        ("17", "Outcomes and estimation", "Tables of outcomes and clustering", correlation or _NOTHING),
        ("18", "Ancillary analyses", "Results: Other analyses", "Which of them were prespecified"),
        ("19", "Harms", f"{_OUTCOMES}, for those analysed", "Every other important harm"),
        (
            "20 to 22",
            "Discussion",
            "Appendix: Assumptions",
            "Limitations, generalizability and interpretation",
        ),
        ("23 to 25", "Other information", _NOWHERE, "Registration, protocol and funding"),
    )
