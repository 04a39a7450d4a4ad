"""The language of rules: a small grammar that is parsed, never evaluated."""

import re
from dataclasses import dataclass
from typing import NoReturn

from crt_conformal.data.cells import as_text
from crt_conformal.data.errors import InputError, quote

Value = float | str

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?![\w.]))
    |(?P<text>'(?:[^']|'')*'|"(?:[^"]|"")*")|(?P<column>`(?:[^`]|``)+`)
    |(?P<word>\w[\w.]*)|(?P<sign><=|>=|==|!=|[<>=()\[\],&|]))""",
    re.VERBOSE,
)
_KEYWORDS = {"and", "or", "not", "in", "is", "missing", "true", "false", "abs"}
_SYNONYMS = {"&": "and", "|": "or", "=": "==", "[": "(", "]": ")"}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
_DEEPEST, _LONGEST = 50, 10_000


@dataclass(frozen=True)
class Condition:
    column: str
    operator: str  # <, <=, >, >=, "in" or "missing"
    values: tuple[Value, ...] = ()
    absolute: bool = False

    @property
    def is_by_order(self) -> bool:
        """Whether it compares with a category, as `health >= 'Good'` does."""
        return self.operator in _MIRRORED and isinstance(self.values[0], str)


@dataclass(frozen=True)
class Combination:
    operator: str  # and, or, not
    parts: tuple["Rule", ...]


Rule = Condition | Combination


def parse_rule(text: str, kind: str = "subgroup rule") -> Rule:
    """The rule that a text states, or `InputError`. `kind` is what a message calls it."""
    parser = Parser(text, kind)
    rule = parser.combination("or", 0)
    parser.expect("end", '"and", "or" or the end of the rule')
    return rule


def conditions(rule: Rule) -> list[Condition]:
    return (
        [rule] if isinstance(rule, Condition) else [each for part in rule.parts for each in conditions(part)]
    )


def write_column(name: str) -> str:
    plain = re.fullmatch(r"[^\W\d]\w*", name) and name.lower() not in _KEYWORDS
    return name if plain else "`" + name.replace("`", "``") + "`"


def write_value(value: Value) -> str:
    return "'" + value.replace("'", "''") + "'" if isinstance(value, str) else as_text(value)


def _unquote(token: str) -> str:
    return token[1:-1].replace(token[0] * 2, token[0])


class Parser:
    def __init__(self, text: str, called: str) -> None:
        if len(text) > _LONGEST:
            raise InputError(
                f"The {called} {quote(text)} has {len(text):,} characters. Use {_LONGEST:,} at most."
            )
        self.text, self.called = text, called
        self.tokens: list[tuple[str, str]] = []
        position, end = 0, len(text.rstrip())
        while position < end:
            match = _TOKEN.match(text, position)
            if match is None:
                self.tokens = [("unknown", text[position:].strip())]
                self.fail("a column, a number, quoted text or a comparison")
            kind = str(match.lastgroup)
            token, position = match[kind], match.end()
            if kind == "sign" or (kind == "word" and token.lower() in _KEYWORDS):
                kind = _SYNONYMS.get(token, token.lower())
            self.tokens.append((kind, token))
        self.tokens.append(("end", ""))
        self.tokens.reverse()

    def fail(self, expected: str) -> NoReturn:
        kind, token = self.tokens[-1]
        raise InputError(
            f"The {self.called} {quote(self.text)} needs {expected} where it "
            f"{'ends' if kind == 'end' else 'has ' + quote(token)}. "
            "Write it like: age >= 70 and sex == 'F'. Put backticks round a column name with spaces."
        )

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[-1 - ahead][0] if ahead < len(self.tokens) else "end"

    def is_word(self, word: str, ahead: int = 0) -> bool:
        """Whether a word comes next that means something only here, and may name a column elsewhere."""
        return self.peek(ahead) == "word" and self.tokens[-1 - ahead][1].lower() == word

    def accept_word(self, word: str) -> bool:
        return self.is_word(word) and self.accept("word")

    def accept(self, kind: str) -> bool:
        return self.peek() == kind and bool(self.tokens.pop())

    def expect(self, kind: str, expected: str) -> None:
        if not self.accept(kind):
            self.fail(expected)

    def combination(self, operator: str, depth: int) -> Rule:
        parts: list[Rule] = []
        while not parts or self.accept(operator):
            parts.append(self.combination("and", depth) if operator == "or" else self.term(depth))
        return parts[0] if len(parts) == 1 else Combination(operator, tuple(parts))

    def term(self, depth: int) -> Rule:
        if depth > _DEEPEST:
            self.fail("fewer nested brackets")
        if self.accept("not"):
            return _negate(self.term(depth + 1))
        if self.accept("("):
            rule = self.combination("or", depth + 1)
            self.expect(")", "a closing bracket")
            return rule
        return self.value_first() if self.peek() in ("number", "text") else self.test_of(*self.column())

    def value_first(self) -> Rule:
        """A comparison such as `70 <= age`, or the range `4 <= pain < 7`."""
        value, operator = self.value(), _MIRRORED[self.comparison()]
        column, absolute = self.column()
        first = self.compare(column, absolute, operator, value)
        return (
            Combination("and", (first, self.test_of(column, absolute))) if self.peek() in _MIRRORED else first
        )

    def test_of(self, column: str, absolute: bool) -> Rule:
        if self.peek() in _MIRRORED:
            return self.compare(column, absolute, self.comparison(), self.value())
        about_missing, negated = self.accept("is"), self.accept("not")
        if about_missing:
            self.expect("missing", 'the word "missing"')
            rule = Condition(column, "missing")
        else:
            self.expect("in", 'a comparison (<, <=, >, >=, == or !=), "in" or "is missing"')
            rule = Condition(column, "in", self.values(), absolute)
        return _negate(rule) if negated else rule

    def compare(self, column: str, absolute: bool, operator: str, value: Value) -> Rule:
        if operator in ("==", "!="):
            equal = Condition(column, "in", (value,), absolute)
            return equal if operator == "==" else _negate(equal)
        if absolute and isinstance(value, str):
            raise InputError(f"In a {self.called}, abs() is compared with a number, not {quote(value)}.")
        return Condition(column, operator, (value,), absolute)

    def comparison(self) -> str:
        if self.peek() not in _MIRRORED:
            self.fail("a comparison (<, <=, >, >=, == or !=)")
        return self.tokens.pop()[0]

    def column(self) -> tuple[str, bool]:
        absolute = self.accept("abs")
        if absolute:
            self.expect("(", "an opening bracket")
        name = self.name()
        if absolute:
            self.expect(")", "a closing bracket")
        return name, absolute

    def name(self) -> str:
        if self.peek() not in ("word", "column"):
            self.fail("a column name")
        kind, token = self.tokens.pop()
        return token if kind == "word" else _unquote(token)

    def value(self) -> Value:
        if self.peek() not in ("number", "text", "true", "false"):
            self.fail("a number, or text in quotes,")
        kind, token = self.tokens.pop()
        return _unquote(token) if kind == "text" else float(token if kind == "number" else kind == "true")

    def values(self) -> tuple[Value, ...]:
        self.expect("(", "a list in brackets")
        values = [self.value()]
        while self.accept(",") and self.peek() != ")":
            values.append(self.value())
        self.expect(")", "a comma or a closing bracket")
        return tuple(values)


def _negate(rule: Rule) -> Rule:
    return Combination("not", (rule,))
