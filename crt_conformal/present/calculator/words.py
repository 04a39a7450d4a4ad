"""What only the calculator says: its labels, its warnings, and what it holds."""

import re

from crt_conformal.analysis.analysis import LARGEST_ALPHA, Analysis
from crt_conformal.analysis.patient import answers, calculator, handover
from crt_conformal.analysis.patient.consultation import Consultation
from crt_conformal.analysis.patient.inputs import FEWEST_NAMED, Input
from crt_conformal.conformal.guarantee import UNKNOWN
from crt_conformal.data import errors
from crt_conformal.data.dropout import DROPOUT
from crt_conformal.data.errors import counted, quote, some, without_hints
from crt_conformal.data.files.no_answer import NO_ANSWER
from crt_conformal.data.notes import as_note
from crt_conformal.data.pairs import UNDECLARED_PAIRS
from crt_conformal.data.sample import CONTROL, INDIVIDUAL, TREATED
from crt_conformal.data.status_notes import STATUS
from crt_conformal.locations import EXAMPLE
from crt_conformal.present.conformal import guidance
from crt_conformal.present.patient import patient_words
from crt_conformal.present.patient.fact_box import Frame
from crt_conformal.present.patient.overall import UNASKED

LABELS = {
    "this_patient": "This patient",
    "already": "Already treated?",
    "so_far": patient_words.SO_FAR,
    "how_chosen": guidance.HOW_CHOSEN,
    "why_it_matters": guidance.WHY_ASSIGNMENT_MATTERS,
    "next_patient": "Next patient",
    "print": "Print",
    "alpha": "Alpha",
    "how_sure": patient_words.HOW_SURE,
    "the_trial": "The trial",
    "its_limits": "Limits",
    "no_script": (
        "The calculator cannot run here, as happens in an email's preview. Save the file and open it in a "
        "web browser, or ask for a link to it."
    ),
}
CHOOSE, TREATMENT, ASSUMED = "Choose", "Treatment", "What the answers assume"
TEMPLATES = {
    "list": "{first}, {last}",
    "list_end": some(["{first}", "{last}"]),
    "entered": "{label}: {value}",
    "assignment": f"{guidance.HOW_CHOSEN} {{value}}",
    "alpha": f"{LABELS['alpha']}: {{value}}",
}
AGGREGATE = (
    "The file is aggregate, not anonymous: it has no patient's or cluster's row, ID or residual, but its "
    "models were fitted to them. Share it as you would the trial's results."
)
_NEEDED = {
    "trial_name": "the trial's name",
    "about": "who was in it",
    "treated_name": "what the treated arm received",
    "control_name": "what the control arm received",
    "outcome_name": "the outcome in a patient's words",
    "good": "what counts as a good result",
}

# These kinds name columns at most. Any other may quote IDs, rows or cells, and is never passed on.
_NAMES_NO_VALUE = ("covariate", "small trial", "few clusters", "good result", "horizon", UNASKED)
_DOUBTS = {
    DROPOUT: "Many of the trial's outcomes are missing, or far more in one arm than in the other.",
    NO_ANSWER: "A code that may mean no answer was counted as a real outcome.",
    UNDECLARED_PAIRS: "The clusters seem to be matched in pairs, but were analysed as if they were not.",
    STATUS: "The outcome's values may have been read wrongly, such as censoring for the event.",
    "cluster": "A larger unit seems to have been randomized than the one that was analysed as the cluster.",
    "cluster IDs": "Some clusters have nearly the same name, so one may have been counted as two.",
    "design": "Clusters seem to change arm, but were analysed as if they did not.",
    "censoring": "Some patients' follow-up seems to have been cut short, and the analysis ignores that.",
    "uneven follow-up": "Patients at high risk left follow-up sooner in one arm than in the other.",
    UNASKED: "The effect varies with something that this form does not ask about.",
    "visits": "The visit that was taken as the baseline may have come after randomization.",
    "rows": "Patients were chosen for the analysis by something that the treatment may have changed.",
    "covariate": "A covariate may have been measured after randomization, or may give away the arm.",
}
_ANY_DOUBT = "The analysis has a warning about its data."
_CONSEQUENCE = "The answers may be wrong, and the guarantee may not hold."


def draft_warning(analysis: Analysis) -> str:
    """Why the calculator is marked as a draft, with the flags that are missing. Empty if it is not."""
    if not (fields := handover.missing(analysis)):
        return ""
    needs = [_NEEDED[each] + errors.hint(f"--{each.replace('_', '-')}") for each in fields]
    return f"The calculator is marked as a draft. To finish it, give {some(needs, len(needs))}."


def draft_notice(analysis: Analysis) -> str:
    """What a draft says of itself. Empty for a finished calculator."""
    if not (fields := handover.missing(analysis)):
        return ""
    return f"Draft, not for use with patients. Its maker has not yet confirmed {needed(fields)}."


def unnamed_codes(analysis: Analysis) -> list[str]:
    """Advice on each input whose choices are the trial's bare codes, which no clinician can know."""
    advice = []
    for asked in calculator.inputs(analysis):
        codes = list(asked.choices.values())
        if codes and all(each.lstrip("-").isdigit() for each in codes):
            example = f'--label "{asked.column}=LABEL: {codes[0]} = ...; {codes[-1]} = ..."'
            advice.append(
                f"The form offers only the numbers {some(codes)} for {quote(asked.label)}. If they are "
                f"codes, name them{errors.hint(example)}."
            )
    return advice


def needed(fields: list[str]) -> str:
    """Fields of `handover.missing`, as a list in words."""
    return some([_NEEDED[each] for each in fields], len(fields))


def for_page(analysis: Analysis, note: str) -> str:
    """A warning as it may leave the statistician's hands."""
    kind = as_note(note).kind
    if kind in _NAMES_NO_VALUE and not (kind in ("covariate", UNASKED) and _names_a_cluster(analysis, note)):
        return without_hints(note)
    return f"{_DOUBTS.get(kind, _ANY_DOUBT)} {_CONSEQUENCE}"


def _names_a_cluster(analysis: Analysis, note: str) -> bool:
    """Whether a note quotes a column that is named after a cluster, as "site_Bern" is."""
    columns = " ".join(re.findall("“[^”]*”", note)).casefold()
    names = (str(each).casefold() for each in analysis.trial.sample.cluster_ids)
    return any(name in columns for name in names if len(name) > 2 or not name.isalnum())


def standing_warnings(analysis: Analysis) -> list[str]:
    return list(dict.fromkeys(for_page(analysis, each) for each in guidance.standing_warnings(analysis)))


def typing_faults(asked: Input) -> dict[str, str]:
    label = quote(asked.label)
    return {
        "unreadable": f"{label} must be a number in digits, with no unit and no space.",
        "ambiguous": (
            f"{label} can be read in two ways. Type thousands with no separator (1250), and decimals with "
            "more or fewer than three digits (1.25)."
        ),
    }


def hint(asked: Input) -> str:
    return f"In the trial: {patient_words.seen_range(asked)}"


def introduction(analysis: Analysis) -> str:
    """The lines under the title: who was in the trial, and what it compared."""
    about = analysis.display.about.strip()
    if about and about[-1] not in ".!?":
        about += "."
    return f"{about[:1].upper()}{about[1:]} {compared(analysis)}".strip()


def compared(analysis: Analysis) -> str:
    arms = [parts[0].terms(INDIVIDUAL).arms for parts in Consultation.of(analysis).arms]
    treated = arms[0][1] if len(arms) == 1 else f"each of {len(arms)} treatments"
    return f"The trial compared {treated} with {arms[0][0]}."


def about_the_trial(analysis: Analysis) -> list[str]:
    leads = [parts[0] for parts in Consultation.of(analysis).arms]
    sizes = [_arm_size(each, TREATED) for each in leads] + [_arm_size(analysis, CONTROL)]
    patients, clusters = sum(each[1] for each in sizes), sum(each[2] for each in sizes)
    each_arm = some([f"{count:,} had {name}" for name, _, count in sizes], len(sizes))
    size = (
        f"The answers come from {counted(patients, 'patient')} in {clusters:,} randomized clusters. Of those "
        f"clusters, {each_arm}."
    )
    is_example = analysis.source.content == EXAMPLE.read_bytes()
    return [size, guidance.EXAMPLE_IS_CLEARER] if is_example else [size]


def _arm_size(analysis: Analysis, arm: int) -> tuple[str, int, int]:
    trial = analysis.trial
    return (
        analysis.terms(INDIVIDUAL).arms[arm],
        int((trial.sample.arm == arm).sum()),
        trial.clusters_by_arm[arm],
    )


def made(day: str, version: str) -> str:
    return f"Made on {day} with crt-conformal {version}. This page sends nothing and stores nothing."


def contents(analysis: Analysis) -> list[str]:
    """Everything in the file that comes from the data."""
    return [*aggregates(analysis), *(f"This warning: {each}" for each in warnings(analysis))]


def aggregates(analysis: Analysis) -> list[str]:
    asked = "; ".join(map(_offered, calculator.inputs(analysis))) or "none"
    return [
        f"The inputs: {asked}. Ranges are rounded, and categories of fewer than {FEWEST_NAMED} patients are "
        "pooled.",
        "The models' coefficients and curves, two rounded cutoffs for each arm at each alpha, a coarse table "
        "for the chances of a good result, and roughly how common each input's values were.",
        "The average effects, the numbers of patients and clusters, the outcome's rounded range, your names "
        "and labels, today's date and the version.",
    ]


def warnings(analysis: Analysis) -> list[str]:
    """Every warning that a clinician can meet, but for those about their own value or alpha."""
    inputs, consultation = calculator.inputs(analysis), Consultation.of(analysis)
    found = [f"{quote(each.label)}: {note}" for each in inputs if (note := patient_words.unlearned(each))]
    for parts in consultation.arms:
        lead, frame = parts[0].copy(), Frame.of(consultation, parts)
        lead.change("display", alpha=LARGEST_ALPHA)
        found += [*standing_warnings(lead), *(for_page(lead, each) for each in frame.warnings)]
        found += [f"{quote(each.label)}: {each.remark}" for each in frame.measures if each.remark]
    if not analysis.trial.is_censored:
        found += guidance.low_floor(answers.form_floor(analysis.alpha, False, UNKNOWN))
    return list(dict.fromkeys(found))


def for_everybody(analysis: Analysis) -> list[str]:
    """Notes on what the app has switched on, and the calculator leaves alone."""
    settings, notes = analysis.settings, []
    if name := settings.display.subgroup:
        notes.append(f"The calculator is for everybody: it ignores the subgroup {quote(name)}.")
    if settings.display.comparison or settings.further.visits:
        notes.append("The calculator leads with the primary outcome, and keeps to the primary visit.")
    return notes


def _offered(asked: Input) -> str:
    offered = ", ".join(map(quote, asked.choices.values())) or patient_words.seen_range(asked)
    return f"{quote(asked.label)} ({offered})"
