"""The language of defined columns, which adds a name, cases and scores to that of rules."""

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
class Definition:
    name: str
    text: str  # what follows the equals sign
    formula: Rule | Cases | Score

    @property
    def is_yes_or_no(self) -> bool:
        return isinstance(self.formula, Condition | Combination)

    @property
    def rules(self) -> list[Rule]:
        if isinstance(self.formula, Cases):
            return [rule for _, rule in self.formula.cases if rule is not None]
        return [] if isinstance(self.formula, Score) else [self.formula]

    @property
    def columns(self) -> tuple[str, ...]:
        names = [each.column for rule in self.rules for each in conditions(rule)]
        if isinstance(self.formula, Cases):
            names += [value.column for value, _ in self.formula.cases if isinstance(value, Copy)]
        return (self.formula.column,) if isinstance(self.formula, Score) else tuple(dict.fromkeys(names))


def parse_definition(text: str) -> Definition:
    match = _NAMED.fullmatch(text)
    name = " ".join((match["plain"] or match["quoted"].replace("``", "`")).split()) if match else ""
    if not match or not 0 < len(name) <= _LONGEST_NAME:
        raise InputError(
            f"The definition {quote(text)} must begin with a short name and one equals sign. Write it like: "
            "improved = pain_12m <= 4."
        )
    parser = Parser(match["text"].strip(), "definition")
    formula: Rule | Cases | Score
    if parser.is_word("score") and parser.peek(1) == "(":
        formula = _score(parser)
    else:
        formula = _cases(parser) if parser.is_word("if", 1) else parser.combination("or", 0)
    parser.expect("end", '"and", "or" or the end of the rule')
    return Definition(name, parser.text, formula)


def write_definition(name: str, rule: str) -> str:
    return f"{write_column(name)} = {rule}"


def write_score(column: str, levels: Sequence[Value] = ()) -> str:
    return f"score({', '.join([write_column(column), *map(write_value, levels)])})"


def write_pooled(column: str, rule: str, label: str) -> str:
    """The values that meet the rule become one, and the others stay as they are."""
    return f"{write_value(label)} if {rule} else {write_column(column)}"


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
