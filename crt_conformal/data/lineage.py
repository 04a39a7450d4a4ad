"""Which columns were defined from which, and so cannot stand in for a baseline measurement."""

from collections.abc import Iterable

import pandas as pd

from crt_conformal.data.errors import InputError, quote

# In attrs, for each defined column: its "rule", the file's own columns behind it ("sources"), and those
# of them that were evidently "settled" before randomization. One that looks across visits, itself or through
# another, has the columns that name the "patient".
DEFINED = "defined"


def definitions(frame: pd.DataFrame) -> dict[str, str]:
    """Each defined column, with its rule."""
    return {name: each["rule"] for name, each in frame.attrs.get(DEFINED, {}).items()}


def sources(frame: pd.DataFrame, column: str) -> tuple[str, ...]:
    """The file's own columns behind a defined one, through any chain of definitions. Otherwise none."""
    return tuple(frame.attrs.get(DEFINED, {}).get(column, {}).get("sources", ()))


def patient_columns(frame: pd.DataFrame, column: str | None) -> list[str]:
    """The columns that name the patient whose visits a defined column sums up. Otherwise none."""
    return list(frame.attrs.get(DEFINED, {}).get(column, {}).get("patient", ()))


def looks_across_visits(frame: pd.DataFrame, column: str | None) -> bool:
    """Whether a column sums up a patient's visits, or is made from one that does."""
    return bool(patient_columns(frame, column))


def is_same_at_every_visit(frame: pd.DataFrame, column: str | None) -> bool:
    """Whether a column is made from summaries of visits alone, and so belongs to no single visit."""
    return bool(frame.attrs.get(DEFINED, {}).get(column, {}).get("of no visit"))


def relatives(frame: pd.DataFrame, column: str) -> set[str]:
    """The other columns that reveal something of this one: its sources, and whatever is made from them.

    A source that was settled before randomization, as age is in a cut-off that depends on age, reveals
    nothing that the treatment did.
    """
    defined = frame.attrs.get(DEFINED, {})
    own = set(sources(frame, column) or [column])
    telling = own - set(defined.get(column, {}).get("settled", ())) or own
    return (telling | {name for name, each in defined.items() if telling & set(each["sources"])}) - {column}


def barred(frame: pd.DataFrame, arm: str | None, *outcomes: str | None) -> dict[str, str]:
    """The columns that can be neither covariates nor subgroups, each with a phrase that says why."""
    # Taken from a baseline visit, the outcome's relatives are its earlier values.
    later = () if frame.attrs.get("covariates_from_baseline") else outcomes
    roles = [*(("outcome", each) for each in later), ("arm", arm)]
    reasons = {
        name: f"{_relation(frame, name, column)} the {role}, {quote(column)}"
        for role, column in roles
        if column is not None
        for name in sorted(relatives(frame, column), key=str)
    }
    # Such a column holds the later visits on the baseline row too.
    summaries = [name for name in definitions(frame) if looks_across_visits(frame, name)]
    return reasons | dict.fromkeys(summaries, "looks across a patient's visits")


def refuse_barred(frame: pd.DataFrame, columns: Iterable[str], arm: str, *outcomes: str | None) -> None:
    reasons = barred(frame, arm, *outcomes)
    for name in columns:
        if name in reasons:
            raise InputError(
                f"{quote(name)} {reasons[name]}, so the guarantee would not hold. Covariates and subgroups "
                "need columns that were known before randomization."
            )


def _relation(frame: pd.DataFrame, name: str, column: str) -> str:
    if name in sources(frame, column):
        return "is used to define"
    return "is made from" if column in sources(frame, name) else "is made from the same column as"
