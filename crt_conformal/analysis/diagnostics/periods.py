"""What a design with periods calls for, beyond what one period's rows show."""

from crt_conformal.analysis.trial_file import TrialFile
from crt_conformal.data.cells import agreement_within, value_codes
from crt_conformal.data.columns import find_column
from crt_conformal.data.errors import hint, quote, some
from crt_conformal.data.guess.profile import Column, combined
from crt_conformal.data.guess.traits import is_personal_trait
from crt_conformal.data.notes import threat, warning

UNUSED_BASELINE, CHANGING_COVARIATES = "unused baseline", "changing covariates"
_NEARLY_ALWAYS = 0.9


def period_cautions(file: TrialFile) -> list[str]:
    if not file.has_periods:
        return []
    notes: list[str] = []
    if changing := changing_columns(file, file.trial.covariates):
        text = (
            f"The values of {some(map(quote, changing))} change from period to period, so the treatment may "
            "have moved them, and the results do not hold. Leave them out of the covariates."
        )
        notes.append(threat(CHANGING_COVARIATES, text, *changing))
    if file.rollout and file.rollout.before and file.settings.mapping.baseline is None:
        text = (
            f"Nobody was treated in {quote(file.rollout.before[-1])}. Choose it as the baseline"
            f"{hint('--baseline')}: without one, differences that the clusters had from the start can pass "
            "for an effect."
        )
        notes.append(warning(UNUSED_BASELINE, text))
    return notes


def changing_columns(file: TrialFile, columns: tuple[str, ...]) -> list[str]:
    """Those that differ between the periods of one person, or that describe a cluster anew in each."""
    frame, m = file.prepared, file.settings.mapping
    cluster, time = (value_codes(frame[find_column(frame.columns, name)]) for name in (m.cluster, m.time))
    cells = combined(cluster, time)
    person = (
        combined(cluster, value_codes(frame[find_column(frame.columns, m.patient)])) if m.patient else None
    )
    is_cohort = person is not None and person.max() + 1 < _NEARLY_ALWAYS * len(frame)

    def changes(column: Column) -> bool:
        if is_personal_trait(frame, column):
            return False
        if is_cohort and person is not None:
            return agreement_within(person, column.codes) < _NEARLY_ALWAYS
        of_cluster = cells.max() + 1 == len(frame) or agreement_within(cells, column.codes) >= _NEARLY_ALWAYS
        return of_cluster and agreement_within(cluster, column.codes) < _NEARLY_ALWAYS

    return [name for name in columns if name in frame and changes(Column.of(frame, name))]
