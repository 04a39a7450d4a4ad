"""The language of defined columns, which adds a name, cases, scores and summaries to that of rules."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from crt_conformal.data.errors import InputError, quote
from crt_conformal.data.rules import (
    Combination,
    Condition,
    Parser,
    Rule,
    Value,
    conditions,
    write_column,
    write_value,
)

_NAMED = re.compile(r"(?:\s*`(?P<quoted>(?:[^`]|``)+)`\s*|(?P<plain>[^`=<>!'\"()]+))=(?!=)(?P<text>.*)", re.S)
_LONGEST_NAME = 80
OF_A_RULE, OF_A_COLUMN = ("any", "all", "count"), ("mean", "min", "max", "sum")


@dataclass(frozen=True)
class Copy:
    """As the value of a case: whatever another column holds."""

    column: str


@dataclass(frozen=True)
class Cases:
    """`'A' if RULE else 'B' if RULE else 'C'`. The value None is missing; the rule None always holds."""

    cases: tuple[tuple[Value | Copy | None, Rule | None], ...]


@dataclass(frozen=True)
class Score:
    """`score(health)`, or with its levels `score(health, 'Poor', 'Good')`."""

    column: str
    levels: tuple[Value, ...] = ()


@dataclass(frozen=True)
class AcrossVisits:
    """A summary of each patient's visits: `any(swab == 'positive') by patient_id where visit > 0`."""

    summary: str  # one of OF_A_RULE or OF_A_COLUMN
    of: Rule | str
    by: tuple[str, ...] = ()  # the columns that name the patient; none if that is evident
    where: Rule | None = None  # the visits that count


Formula = Rule | Cases | Score | AcrossVisits


@dataclass(frozen=True)
class Definition:
    """A new column's name, and the formula that gives its values."""

    name: str
    text: str  # what follows the equals sign
    formula: Formula

    @property
    def is_yes_or_no(self) -> bool:
        if isinstance(self.formula, AcrossVisits):
            return self.formula.summary in ("any", "all")
        return isinstance(self.formula, Condition | Combination)

    @property
    def rules(self) -> list[Rule]:
        formula = self.formula
        if isinstance(formula, Cases):
            return [rule for _, rule in formula.cases if rule is not None]
        if isinstance(formula, AcrossVisits):
            return [each for each in (formula.of, formula.where) if isinstance(each, Condition | Combination)]
        return [] if isinstance(formula, Score) else [formula]

    @property
    def columns(self) -> tuple[str, ...]:
        """Every column that the formula names."""
        formula = self.formula
        names = [each.column for rule in self.rules for each in conditions(rule)]
        if isinstance(formula, Cases):
            names += [value.column for value, _ in formula.cases if isinstance(value, Copy)]
        elif isinstance(formula, Score):
            names.append(formula.column)
        elif isinstance(formula, AcrossVisits):
            if isinstance(formula.of, str):
                names.insert(0, formula.of)
            names += formula.by
        return tuple(dict.fromkeys(names))


def parse_definition(text: str) -> Definition:
    match = _NAMED.fullmatch(text)
    name = " ".join((match["plain"] or match["quoted"].replace("``", "`")).split()) if match else ""
    if not match or not 0 < len(name) <= _LONGEST_NAME:
        raise InputError(
            f"The definition {quote(text)} must begin with a short name and one equals sign. Write it like: "
            "improved = pain_12m <= 4."
        )
    parser = Parser(match["text"].strip(), "definition")
    formula: Formula
    if parser.is_word("score") and parser.peek(1) == "(":
        formula = _score(parser)
    elif any(map(parser.is_word, OF_A_RULE + OF_A_COLUMN)) and parser.peek(1) == "(":
        formula = _across_visits(parser)
    elif parser.is_word("if", 1):
        formula = _cases(parser)
    else:
        formula = parser.combination("or", 0)
    parser.expect("end", '"and", "or" or the end of the rule')
    return Definition(name, parser.text, formula)


def write_definition(name: str, rule: str) -> str:
    return f"{write_column(name)} = {rule}"


def write_score(column: str, levels: Sequence[Value] = ()) -> str:
    return f"score({', '.join([write_column(column), *map(write_value, levels)])})"


def write_pooled(column: str, rule: str, label: str) -> str:
    """A formula by which the values that meet the rule become one, and the others stay as they are."""
    return f"{write_value(label)} if {rule} else {write_column(column)}"


def write_across_visits(summary: str, of: str, by: Sequence[str], where: str | None) -> str:
    """The formula of an `AcrossVisits`. `of` and `where` are already written."""
    text = f"{summary}({of}) by {', '.join(map(write_column, by))}"
    return f"{text} where {where}" if where else text


def _across_visits(parser: Parser) -> AcrossVisits:
    summary = parser.name().lower()
    parser.accept("(")
    of = parser.combination("or", 0) if summary in OF_A_RULE else parser.name()
    parser.expect(")", "a closing bracket")
    by: list[str] = []
    where = None
    while True:
        if not by and parser.accept_word("by"):
            by.append(parser.name())
            while parser.accept(","):
                by.append(parser.name())
        elif where is None and parser.accept_word("where"):
            where = parser.combination("or", 0)
        elif parser.peek() == "end":
            return AcrossVisits(summary, of, tuple(by), where)
        else:
            parser.fail('"by" and the patient\'s ID, or "where" and the visits that count,')


def _score(parser: Parser) -> Score:
    parser.accept("word")
    parser.accept("(")
    column, levels = parser.name(), []
    while parser.accept(","):
        levels.append(parser.value())
    parser.expect(")", "a comma or a closing bracket")
    return Score(column, tuple(levels))


def _cases(parser: Parser) -> Cases:
    cases: list[tuple[Value | Copy | None, Rule | None]] = []
    while not cases or (cases[-1][1] is not None and parser.accept_word("else")):
        value: Value | Copy | None = None
        if not parser.accept("missing"):
            value = Copy(parser.name()) if parser.peek() in ("word", "column") else parser.value()
        cases.append((value, parser.combination("or", 0) if parser.accept_word("if") else None))
    return Cases(tuple(cases))
