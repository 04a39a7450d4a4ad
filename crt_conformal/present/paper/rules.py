"""Rules in words, for a report: subgroups, the rows that were kept, and defined columns."""

from contextlib import suppress
from dataclasses import dataclass, replace

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient.answers import an_input
from crt_conformal.analysis.results.checks import HOLD_OUT
from crt_conformal.analysis.results.comparisons import shown
from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.analysis.vocabulary import MINUS
from crt_conformal.data.cells import as_text
from crt_conformal.data.columns import find_column, value_labels, variable_label
from crt_conformal.data.definitions import AcrossVisits, Cases, Copy, Formula, Score, parse_definition
from crt_conformal.data.errors import InputError
from crt_conformal.data.guess.names import codes_in, input_label, plain_label
from crt_conformal.data.rules import Condition, Rule, Value, parse_rule
from crt_conformal.data.sample import CLUSTER

_ORDERINGS = {"<": "below {}", "<=": "{} or less", ">": "above {}", ">=": "{} or more"}
_OF_CATEGORIES = _ORDERINGS | {"<=": "{} or below", ">=": "{} or above"}
_ACROSS_VISITS = {
    "any": "whether {} at any of a patient's visits",
    "all": "whether {} at all of a patient's visits",
    "count": "the number of a patient's visits at which {}",
    "mean": "the mean of {} over a patient's visits",
    "min": "the lowest value of {} over a patient's visits",
    "max": "the highest value of {} over a patient's visits",
    "sum": "the sum of {} over a patient's visits",
}
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "and": "or", "or": "and"}


@dataclass(frozen=True)
class RuleReader:
    """Puts rules into words, with the names that an analysis has for the columns and their codes."""

    analysis: Analysis
    level: str | None = None  # that of a subgroup; None for a rule on the file's own rows

    def rule(self, rule: Rule, negated: bool = False, within: str = "") -> str:
        """The rule as a clause. `within` is the "and" or "or" that joins it to others."""
        if isinstance(rule, Condition):
            return self._condition(rule, negated)
        if rule.operator == "not":
            return self.rule(rule.parts[0], not negated, within)
        joint = _OPPOSITES[rule.operator] if negated else rule.operator
        clause = f" {joint} ".join(self.rule(part, negated, joint) for part in rule.parts)
        return f"({clause})" if within and within != joint else clause

    def formula(self, formula: Formula) -> str:
        """What a defined column holds."""
        if isinstance(formula, Score):
            levels = ", ".join(self._value(formula.column, each) for each in formula.levels)
            order = f" ({levels})" if levels else ""
            return f"the categories of {self.column(formula.column)}{order}, scored in equal steps from 1"
        if isinstance(formula, Cases):
            return ", otherwise ".join(self._case(value, rule) for value, rule in formula.cases)
        if isinstance(formula, AcrossVisits):
            return self._across_visits(formula)
        return f"whether {self.rule(formula)}"

    def column(self, name: str) -> str:
        frame = self.analysis.frame if self.level else self.analysis.prepared
        with suppress(InputError):  # a subgroup may name a column that the file no longer has
            name = find_column(frame.columns, name)
            if self.level and name in self.analysis.trial.covariates:
                return in_a_sentence(an_input(self.analysis, name).label)
            if self.level or plain_label(frame, name):
                return in_a_sentence(input_label(frame, name))
        return name

    def _across_visits(self, formula: AcrossVisits) -> str:
        of = self.column(formula.of) if isinstance(formula.of, str) else self.rule(formula.of)
        text = _ACROSS_VISITS[formula.summary].format(of)
        return text if formula.where is None else f"{text}, counting those where {self.rule(formula.where)}"

    def _case(self, value: Value | Copy | None, rule: Rule | None) -> str:
        if isinstance(value, Copy):
            result = f"the value of {self.column(value.column)}"
        else:
            result = "missing" if value is None else _written(value)
        return result if rule is None else f"{result} where {self.rule(rule)}"

    def _condition(self, condition: Condition, negated: bool) -> str:
        subject = self.column(condition.column)
        if self._is_averaged(condition.column):
            subject = f"the cluster's mean {subject}"
        if condition.absolute:
            subject = f"the absolute value of {subject}"
        if condition.operator == "missing":
            return f"{subject} is {'known' if negated else 'missing'}"
        if condition.operator == "in":
            values = [self._value(condition.column, each) for each in condition.values]
            if negated and len(values) > 1:
                return f"{subject} is neither {' nor '.join(values)}"
            return f"{subject} is {'not ' if negated else ''}{' or '.join(values)}"
        frames = _OF_CATEGORIES if condition.is_by_order else _ORDERINGS
        operator = _OPPOSITES[condition.operator] if negated else condition.operator
        return f"{subject} is {frames[operator].format(_written(condition.values[0]))}"

    def _is_averaged(self, name: str) -> bool:
        """Whether a subgroup of clusters goes by the mean of a column that varies within them."""
        if self.level != CLUSTER:
            return False
        trial = self.analysis.trial
        with suppress(InputError):
            cells = trial.frame[find_column(trial.frame.columns, name)].iloc[trial.sample.row]
            return bool(cells.groupby(trial.sample.cluster).nunique().max() > 1)
        return False

    def _value(self, name: str, value: Value) -> str:
        """A code is given by its label, if the file or the user has one for it."""
        frame = self.analysis.frame if self.level else self.analysis.prepared
        with suppress(InputError):
            column = find_column(frame.columns, name)
            labels = codes_in(variable_label(frame, column))
            labels |= {as_text(code): words for code, words in value_labels(frame, column).items()}
            for words in self.analysis.settings.display.input_words:
                if words.column == column:
                    labels |= codes_in(words.choices)
            value = labels.get(as_text(value), value)
        return _written(value)


def in_a_sentence(label: str) -> str:
    """The label without its capital, unless that belongs to a name or an abbreviation."""
    first, *others = label.split(" ")
    is_plain = first[1:].islower() and not any(word[:1].isupper() for word in others[:1])
    return label[0].lower() + label[1:] if is_plain else label


def subgroup_rule(analysis: Analysis, subgroup: NamedSubgroup) -> str:
    try:
        return RuleReader(analysis, subgroup.level).rule(parse_rule(subgroup.rule))
    except InputError:
        return "a rule that cannot be read"


def rows_rule(analysis: Analysis) -> str:
    """The rule for the rows to keep; empty if there is none."""
    text = analysis.settings.steps.rows
    return RuleReader(analysis).rule(parse_rule(text, "rule for rows")) if text else ""


def defined_columns(analysis: Analysis) -> dict[str, str]:
    """What each defined column holds, by its name."""
    definitions = map(parse_definition, analysis.settings.steps.define)
    return {each.name: RuleReader(analysis).formula(each.formula) for each in definitions}


def with_worded_subgroups(whole: Analysis) -> Analysis:
    """The analysis, or a copy in which each subgroup that has a rule for a name is named in words."""
    subgroups = whole.settings.subgroups
    names = {each.name: subgroup_rule(whole, each) for each in subgroups if _is_a_rule(each.name)}
    if not names:
        return whole
    twin = whole.separate()
    renamed = tuple(replace(each, name=names.get(each.name, each.name)) for each in subgroups)
    twin.settings = replace(twin.settings, subgroups=renamed)
    chosen = twin.settings.display.subgroup
    twin.change("display", subgroup=names.get(chosen or "", chosen))
    checks = shown(twin).checks
    if HOLD_OUT in checks:
        checks[HOLD_OUT] = checks[HOLD_OUT].replace({"subgroup": names})
    return twin


def _is_a_rule(text: str) -> bool:
    try:
        parse_rule(text)
    except InputError:
        return False
    return True


def _written(value: Value) -> str:
    """Text gets single quotes, since a whole rule may stand in double ones as a subgroup's name."""
    if isinstance(value, str):
        return f"\N{LEFT SINGLE QUOTATION MARK}{value}\N{RIGHT SINGLE QUOTATION MARK}"
    return MINUS + as_text(-value) if value < 0 else as_text(value)
