"""What only the calculator says: its labels, its warnings, and what it holds."""

import re

from crt_conformal.analysis import calculator
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.inputs import FEWEST_NAMED, Input
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.dropout import DROPOUT
from crt_conformal.data.errors import counted, quote, some
from crt_conformal.data.files.no_answer import NO_ANSWER
from crt_conformal.data.notes import as_note
from crt_conformal.data.pairs import UNDECLARED_PAIRS
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.locations import EXAMPLE
from crt_conformal.present.wording import guidance, patient, results, scope

LABELS = {
    "this_patient": "This patient",
    "so_far": "Treatment so far",
    "how_chosen": guidance.HOW_CHOSEN,
    "why_it_matters": guidance.WHY_ASSIGNMENT_MATTERS,
    "next_patient": "Next patient",
    "print": "Print",
    "alpha": "Alpha",
    "choose_first": "Choose alpha before you look at the answer.",
    "what_to_expect": "What to expect",
    "array_key": patient.ARRAY_KEY,
    "not_known": "What is not known",
    "chart": f"The interval for {patient.THIS_PATIENT}, against the zero line",
    "the_trial": "The trial",
    "its_limits": "Limits",
    "no_script": (
        "The calculator cannot run here, as happens in an email's preview. Save the file and open it in a "
        "web browser, or ask for a link to it."
    ),
}
CHOOSE, ASSUMED = "Choose", "It assumes the following."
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
NO_ABOUT = "Say who was in the trial, and when: clinicians need it to judge whether their patient is alike."

# These kinds name columns at most. Any other may quote IDs, rows or cells, and is never passed on.
_NAMES_NO_VALUE = ("covariate", "small trial", "few clusters", "good result")
_DOUBTS = {
    DROPOUT: "Many of the trial's outcomes are missing, or far more in one arm than in the other.",
    NO_ANSWER: "A code that may mean no answer was counted as a real outcome.",
    UNDECLARED_PAIRS: "The clusters seem to be matched in pairs, but were analysed as if they were not.",
    "cluster": "A larger unit seems to have been randomized than the one that was analysed as the cluster.",
    "cluster IDs": "Some clusters have nearly the same name, so one may have been counted as two.",
    "design": "Clusters seem to change arm, as in a stepped-wedge or crossover trial, which is not covered.",
    "censoring": "The outcome seems to be a time to an event that not everybody reached, which is not "
    "covered.",
    "visits": "The visit that was taken as the baseline may have come after randomization.",
    "rows": "Patients were chosen for the analysis by something that the treatment may have changed.",
    "covariate": "A covariate may have been measured after randomization, or may give away the arm.",
}
_ANY_DOUBT = "The analysis has a warning about its data."
_CONSEQUENCE = "The answers may be wrong, and the guarantee may not hold."


def for_page(analysis: Analysis, note: str) -> str:
    """A warning as it may leave the statistician's hands."""
    kind = as_note(note).kind
    if kind in _NAMES_NO_VALUE and not (kind == "covariate" and _names_a_cluster(analysis, note)):
        return str(note)
    return f"{_DOUBTS.get(kind, _ANY_DOUBT)} {_CONSEQUENCE}"


def _names_a_cluster(analysis: Analysis, note: str) -> bool:
    """A column can be named after one, as in "site_Bern"."""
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
    return f"In the trial: {patient.seen_range(asked)}"


def axis(terms: Terms) -> str:
    return results.axis_title(terms, 90) + f". Shaded: {results.TOO_SMALL.lower()}" * bool(terms.important)


def compared(analysis: Analysis) -> str:
    control, treated = analysis.terms(INDIVIDUAL).arms
    return f"What a patient can expect with {treated}, and with {control}."


def about_the_trial(analysis: Analysis) -> list[str]:
    trial, (control, treated) = analysis.trial, analysis.terms(INDIVIDUAL).arms
    size = (
        f"The answers come from {counted(trial.n_patients, 'patient')} in {trial.n_clusters:,} randomized "
        f"clusters, of which {trial.clusters_by_arm[1]:,} had {treated} and {trial.clusters_by_arm[0]:,} had "
        f"{control}."
    )
    is_example = analysis.source.content == EXAMPLE.read_bytes()
    parts = [analysis.display.about, size, scope.scale(analysis), guidance.EXAMPLE_IS_CLEARER * is_example]
    return list(filter(None, parts))


def made(day: str, version: str) -> str:
    return f"Made on {day} with crt-conformal {version}. This page sends nothing and stores nothing."


def contents(analysis: Analysis) -> list[str]:
    """Everything in the file that comes from the data. Nothing has to be fitted to say so."""
    asked = "; ".join(map(_offered, calculator.inputs(analysis))) or "none"
    return [
        f"The inputs: {asked}. Ranges are rounded, and categories of fewer than {FEWEST_NAMED} patients are "
        "pooled.",
        "The models' coefficients and curves, two rounded cutoffs for each arm at each alpha, and a coarse "
        "table for the chances of a good result.",
        "The average effects, the numbers of patients and clusters, the outcome's rounded range, your names "
        "and labels, today's date and the version.",
        *(f"This warning: {each}" for each in standing_warnings(analysis)),
    ]


def for_everybody(analysis: Analysis) -> list[str]:
    name = analysis.settings.display.subgroup
    return [f"The calculator is for everybody: it ignores the subgroup {quote(name)}."] if name else []


def _offered(asked: Input) -> str:
    offered = ", ".join(map(quote, asked.choices.values())) or patient.seen_range(asked)
    return f"{quote(asked.label)} ({offered})"
