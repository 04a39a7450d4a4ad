"""Everything that a user chooses. These fields are the saved format: only add to them, with defaults."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import Any

from crt_conformal.data.arms import value_key
from crt_conformal.data.cells import fold
from crt_conformal.data.files import ReadOptions

# The fields of `Mapping` that name one column.
COLUMN_ROLES = (
    "cluster",
    "cluster_within",
    "arm",
    "outcome",
    "per",
    "patient",
    "time",
    "pair",
    "stratum",
    "propensity",
)
_ARM_NAMES = ("treated_name", "control_name")
# For each field, those that describe its value, and so no longer hold when it changes.
_DESCRIBED_BY = {
    "arm": ("treated", "control", *_ARM_NAMES),
    "treated": _ARM_NAMES,
    "control": _ARM_NAMES,
    "outcome": (
        "per",
        "outcome_range",
        "better",
        "outcome_type",
        "event",
        "competing",
        "outcome_name",
        "unit",
        "important",
        "time_point",
        "good",
        "good_name",
        "horizon",
        "inputs",
        "baseline_column",
    ),
    "outcome_type": ("event", "competing", "important", "good", "good_name"),
    "event": ("better",),
    "follow_up": ("time_point",),
    "per": (
        "outcome_range",
        "competing",
        "outcome_name",
        "unit",
        "important",
        "good",
        "good_name",
        "horizon",
    ),
}
# The fields of `Display` that name a value, with the fields of `Mapping` that hold its column and the value.
_NAMES_OF_VALUES = {
    "treated_name": ("arm", "treated"),
    "control_name": ("arm", "control"),
    "time_point": ("time", "follow_up"),
}
_SAYS_WHEN = re.compile(r"\b(day|week|month|year|visit|wave|round)s?\b|\d ?[dwmy]\b|\b(at|after) \d", re.I)


def no_longer_true(changed: Iterable[str]) -> set[str]:
    """The fields that go back to their defaults when the `changed` ones get another value."""
    return {name for each in changed for name in _DESCRIBED_BY.get(each, ())}


def _defaults(part: Any, names: set[str]) -> dict[str, Any]:
    return {each.name: each.default for each in fields(part) if each.name in names}


@dataclass(frozen=True)
class Mapping:
    """The arguments of `Trial.from_frame`, and the visits to use if the file has a row for each."""

    cluster: str | None = None
    arm: str | None = None
    outcome: str | None = None
    covariates: tuple[str, ...] = ()
    patient: str | None = None
    treated: str | None = None
    control: str | None = None
    outcome_range: tuple[float | None, float | None] | None = None
    better: str | None = None
    outcome_type: str | None = None
    event: str | None = None
    design: str = "randomized"
    propensity: str | None = None
    time: str | None = None
    baseline: str | None = None
    follow_up: str | None = None
    pair: str | None = None
    cluster_within: str | None = None  # the cluster is this column and `cluster` together
    rows_are_clusters: bool = False  # then `cluster` is None
    per: str | None = None  # the total or person-time by which the outcome is divided
    stratum: str | None = None
    competing: tuple[str, ...] = ()  # values of the outcome that rule the event out

    @property
    def role_columns(self) -> tuple[str, ...]:
        """The columns that have a role, and so cannot be covariates."""
        roles = (self.cluster, self.arm, self.outcome, self.patient, self.time, self.propensity, self.pair)
        return tuple(dict.fromkeys(filter(None, (*roles, self.cluster_within, self.per, self.stratum))))

    @property
    def open_roles(self) -> tuple[str, ...]:
        """Those of "cluster", "arm" and "outcome" that are still to be chosen."""
        chosen = {"cluster": self.cluster or self.rows_are_clusters, "arm": self.arm, "outcome": self.outcome}
        return tuple(role for role, column in chosen.items() if not column)


@dataclass(frozen=True)
class Steps:
    """What is done to the table before its columns get their roles."""

    rows: str | None = None  # a rule for the rows to keep
    join: str | None = None  # the name of a second file, whose content is `Source.joined`
    join_sheet: str | None = None  # a sheet of that file, or else of the trial's own
    on: tuple[str, ...] = ()  # the keys: "clinic", or "clinic=site" if the second table calls it site
    join_reading: ReadOptions = field(default_factory=ReadOptions)
    define: tuple[str, ...] = ()  # further columns, each as "NAME = RULE"

    @property
    def joins(self) -> bool:
        return bool(self.join or self.join_sheet)


@dataclass(frozen=True)
class ModelOptions:
    """The arguments of `ConformalEffects`."""

    method: str = "auto"
    learner: str = "auto"
    training: str = "borrow"
    calibration: int | float | tuple[str, ...] | None = None
    cluster_model: str = "patients"
    random_state: int = 0
    score: str = "absolute"
    train_on_subgroup: bool = False
    split_for_patients: bool = False  # beside full conformal, as in a version 1 file
    was_automatic: bool = False  # `method` is what "auto" ran when a version 2 file was saved


@dataclass(frozen=True)
class NamedSubgroup:
    name: str
    rule: str
    level: str = "individual"


@dataclass(frozen=True)
class InputWords:
    """How the new-patient form asks for a column."""

    column: str
    label: str = ""
    choices: str = ""  # such as "0 = Man; 1 = Woman"


@dataclass(frozen=True)
class ValueName:
    """The user's name for one value of a column: an arm, or a visit."""

    column: str
    value: str
    name: str


@dataclass(frozen=True)
class Display:
    """What is shown, and in which words. Empty names fall back to the file's own."""

    alpha: float | None = None
    subgroup: str | None = None
    summary: str = "mean"
    outcome_name: str = ""
    unit: str = ""
    treated_name: str = ""
    control_name: str = ""
    important: float | None = None  # the smallest difference that matters, in the outcome's own numbers
    # None stands for a suggestion, which `Analysis.display` fills in.
    time_point: str | None = None
    good: str | None = None  # the rule of `Outlook`; empty for none
    inputs: tuple[str, ...] | None = None  # the covariates that a clinician is asked for
    input_words: tuple[InputWords, ...] = ()
    trial_name: str = ""
    about: str = ""  # who was in the trial, and when
    horizon: float | None = None  # for an event with its follow-up time: chances are of the event by then
    average: str = "patients"  # gives the verdict: patients or "clusters" count equally, or the "mixed" model
    comparison: int = 0  # whose intervals, patient and checks are shown; 0 is the primary
    within_periods: bool = False  # a stepped wedge or crossover compares its arms within each period only
    lost: str = "leave-out"  # or "fill": those without an outcome are filled in from their earlier visits
    good_name: str = ""  # the good result in a patient's words
    baseline_column: str | None = None  # as in `OutcomeSettings`
    value_names: tuple[ValueName, ...] = ()  # of the arms and visits that the primary comparison leaves out
    suggested_good: str = ""  # the good result's rule, if it was the software that proposed it


@dataclass(frozen=True)
class OutcomeSettings:
    """Everything that is chosen about one outcome, primary or further.

    The fields mean what those of `Mapping` and `Display` mean, which is where the primary's are saved.
    """

    outcome: str
    better: str | None = None
    outcome_type: str | None = None
    event: str | None = None
    outcome_range: tuple[float | None, float | None] | None = None
    per: str | None = None
    outcome_name: str = ""
    unit: str = ""
    time_point: str | None = None
    important: float | None = None
    good: str | None = None
    horizon: float | None = None
    baseline_column: str | None = None  # the same measure before randomization; None finds it, "" is none
    competing: tuple[str, ...] = ()
    good_name: str = ""

    def changed(self, **changes: Any) -> "OutcomeSettings":
        """These settings with some changes, and without whatever described the old values."""
        changed = [name for name, value in changes.items() if getattr(self, name) != value]
        return replace(self, **_defaults(OutcomeSettings, no_longer_true(changed)) | changes)


# The fields of `OutcomeSettings`, by where the primary outcome keeps them.
_OF_OUTCOME = {each.name for each in fields(OutcomeSettings)}
OF_MAPPING = _OF_OUTCOME & {each.name for each in fields(Mapping)}
OF_DISPLAY = _OF_OUTCOME & {each.name for each in fields(Display)}


@dataclass(frozen=True)
class Further:
    """Beside the primary outcome, visit and treated arm. Every combination of the three is a comparison."""

    outcomes: tuple[OutcomeSettings, ...] = ()
    visits: tuple[str, ...] = ()
    arms: tuple[str, ...] = ()


@dataclass(frozen=True)
class Settings:
    reading: ReadOptions = field(default_factory=ReadOptions)
    mapping: Mapping = field(default_factory=Mapping)
    model: ModelOptions = field(default_factory=ModelOptions)
    subgroups: tuple[NamedSubgroup, ...] = ()
    display: Display = field(default_factory=Display)
    steps: Steps = field(default_factory=Steps)
    further: Further = field(default_factory=Further)

    def unmapped(self) -> "Settings":
        """Only what makes the table: the start for a fresh guess."""
        return Settings(reading=self.reading, steps=self.steps)

    @property
    def primary(self) -> OutcomeSettings:
        """The primary outcome. Its column is None until one is chosen."""
        of_mapping = {name: getattr(self.mapping, name) for name in OF_MAPPING}
        of_display = {name: getattr(self.display, name) for name in OF_DISPLAY}
        return OutcomeSettings(**of_mapping, **of_display)

    @property
    def outcomes(self) -> tuple[OutcomeSettings, ...]:
        """The primary outcome, and then the further ones, without any that repeats the primary."""
        primary = self.primary
        further = [each for each in self.further.outcomes if fold(each.outcome) != fold(primary.outcome)]
        return primary, *further

    def with_outcomes(self, primary: OutcomeSettings, *further: OutcomeSettings) -> "Settings":
        """These settings with other outcomes, and nothing else changed."""
        mapping = replace(self.mapping, **{name: getattr(primary, name) for name in OF_MAPPING})
        display = replace(self.display, **{name: getattr(primary, name) for name in OF_DISPLAY})
        return replace(
            self, mapping=mapping, display=display, further=replace(self.further, outcomes=further)
        )

    def name_of(self, column: str | None, value: str | None) -> str | None:
        """The user's name for an arm or a visit, if there is one."""
        found = self._value_names().get(_value_in(column, value))
        return found.name if found else None

    def remapped(self, **roles: Any) -> "Settings":
        """These settings with other roles, and without whatever described the old ones.

        Names stay with the arms and visits that they name. Giving one arm the other's value swaps them.
        """
        roles = self._implied_roles(roles) | roles
        changed = [name for name, value in roles.items() if getattr(self.mapping, name) != value]
        stale = no_longer_true(changed)
        mapping = replace(self.mapping, **_defaults(Mapping, stale) | roles)
        display = replace(self.display, **_defaults(Display, stale))
        display = replace(display, **self._names_under(mapping))
        further = self.further
        if "time" in changed:
            further = replace(further, visits=())
        if "arm" in changed:
            further = replace(further, arms=())
        if "follow_up" in changed:
            display = replace(display, outcome_name=_timeless(display.outcome_name))
            further = replace(further, outcomes=tuple(map(_at_another_visit, further.outcomes)))
        return replace(self, mapping=mapping, display=display, further=further)

    def _implied_roles(self, roles: dict[str, Any]) -> dict[str, Any]:
        implied: dict[str, Any] = {}
        if roles.get("rows_are_clusters"):
            implied |= {"cluster": None, "cluster_within": None}
        elif roles.get("cluster"):
            implied["rows_are_clusters"] = False
        if roles.get("arm", self.mapping.arm) == self.mapping.arm:
            for one, other in (("treated", "control"), ("control", "treated")):
                wanted, taken = roles.get(one), getattr(self.mapping, other)
                if None not in (wanted, taken) and value_key(wanted) == value_key(taken):
                    implied[other] = getattr(self.mapping, one)
        return implied

    def _value_names(self) -> dict[tuple[str, str] | None, ValueName]:
        """Every name that the user has given to a value, in use or not."""
        names = {_value_in(each.column, each.value): each for each in self.display.value_names}
        unnamed = _defaults(Display, set(_NAMES_OF_VALUES))
        for field_name, roles in _NAMES_OF_VALUES.items():
            column, value = (getattr(self.mapping, role) for role in roles)
            name = getattr(self.display, field_name)
            if (key := _value_in(column, value)) and name != unnamed[field_name]:
                names[key] = ValueName(column, str(value), name)
        return names

    def _names_under(self, mapping: Mapping) -> dict[str, Any]:
        """The fields of `Display` that name the arms and the visit of `mapping`, and keep the other names."""
        names, found = self._value_names(), dict[str, Any]()
        for field_name, roles in _NAMES_OF_VALUES.items():
            key = _value_in(*(getattr(mapping, role) for role in roles))
            if key in names:
                found[field_name] = names.pop(key).name
        return found | {"value_names": tuple(names.values())}


def _value_in(column: str | None, value: str | None) -> tuple[str, str] | None:
    """The same key for every spelling of a column's value."""
    return None if column is None or value is None else (fold(column), value_key(value))


def _timeless(outcome_name: str) -> str:
    """The name, unless it says when the outcome was measured, as "pain at 12 months" does."""
    return "" if _SAYS_WHEN.search(outcome_name) else outcome_name


def _at_another_visit(outcome: OutcomeSettings) -> OutcomeSettings:
    return replace(outcome, time_point=None, outcome_name=_timeless(outcome.outcome_name))
