"""Everything that a user chooses. These fields are the saved format: only add to them, with defaults."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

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
_SAID_ABOUT = {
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
    ),
    "outcome_type": ("event", "competing", "important", "good", "good_name"),
    "event": ("better",),
    "follow_up": ("outcome_name", "time_point"),
    "per": ("outcome_range", "outcome_name", "unit", "important", "good", "good_name", "horizon"),
}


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


@dataclass(frozen=True)
class FurtherOutcome:
    """Its fields mean what those of `Mapping` and `Display` mean for the primary outcome."""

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


# The fields of `FurtherOutcome`, by where the primary outcome keeps them.
OF_MAPPING, OF_DISPLAY = (
    {each.name for each in fields(FurtherOutcome)} & {each.name for each in fields(part)}
    for part in (Mapping, Display)
)


@dataclass(frozen=True)
class Further:
    """Beside the primary outcome, visit and treated arm. Every combination of the three is a comparison."""

    outcomes: tuple[FurtherOutcome, ...] = ()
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

    def remapped(self, **roles: Any) -> "Settings":
        """Change the mapping, and forget whatever was said about the things that it named before."""
        if roles.get("rows_are_clusters"):
            roles = {"cluster": None, "cluster_within": None} | roles
        elif roles.get("cluster"):
            roles = {"rows_are_clusters": False} | roles
        changed = [name for name, value in roles.items() if getattr(self.mapping, name) != value]
        stale = {field for name in changed for field in _SAID_ABOUT.get(name, ())}

        def defaults(part: Any) -> dict[str, Any]:
            return {each.name: each.default for each in fields(part) if each.name in stale}

        mapping = replace(self.mapping, **defaults(Mapping) | roles)
        further = replace(
            self.further,
            visits=() if "time" in changed else self.further.visits,
            arms=() if "arm" in changed else self.further.arms,
        )
        display = replace(self.display, **defaults(Display))
        return replace(self, mapping=mapping, display=display, further=further)
