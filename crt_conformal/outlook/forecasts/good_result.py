"""What counts as a good result: a threshold on the outcome, fixed or relative to a baseline column."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from crt_conformal.data.cells import as_text, to_numbers
from crt_conformal.data.columns import find_column
from crt_conformal.data.errors import InputError, quote
from crt_conformal.data.lineage import refuse_barred
from crt_conformal.data.outcome import refuse_cells
from crt_conformal.data.rules import write_column
from crt_conformal.data.trial import Trial

# A threshold is moved by this share of its parts, so that 0.7 * 10 ties with 7, in single precision too.
TIE_TOLERANCE, TINY = 2e-7, 1e-300

_NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_RULE = re.compile(
    rf"""(?P<comparison><=|>=|<|>)\s*(?:
        (?P<fixed>[-+]?\s*{_NUMBER})
        |(?:(?P<before>[-+]?{_NUMBER})\s*\*\s*)?
         (?P<column>`(?:[^`]|``)+`|[^\W\d][\w.]*)
         (?:\s*(?P<sign>[*/])\s*(?P<after>{_NUMBER}))?
         (?:\s*(?P<offset>[-+]\s*{_NUMBER}))?
    )""",
    re.VERBOSE,
)
_LONGEST, _LARGEST = 1000, 1e100  # of a rule, and of a number in it
_SYNONYMS = str.maketrans({"≤": "<=", "≥": ">="})


@dataclass(frozen=True)
class GoodResult:
    """The rule for a good result: outcome `comparison` `factor` * `column` + `offset`.

    With no column, the threshold is `offset`.
    """

    comparison: str
    factor: float
    column: str | None
    offset: float

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a rule such as `<= 4`, `>= score_0 + 5` or `<= 0.7 * pain_0`. Nothing is evaluated."""
        written = text.strip() if isinstance(text, str) else ""
        match = len(written) <= _LONGEST and _RULE.fullmatch(written[:1].translate(_SYNONYMS) + written[1:])
        if match:
            column, after = match["column"], float(match["after"] or 1)
            factor = float(match["before"] or 1) * (after if match["sign"] != "/" else 1 / (after or np.nan))
            offset = float("".join((match["fixed"] or match["offset"] or "0").split()))
            if (np.abs([factor, offset]) < _LARGEST).all():
                name = column[1:-1].replace("``", "`") if column and column[0] == "`" else column
                return cls(match["comparison"], factor if column else 0.0, name, offset)
        raise InputError(
            f"The good result cannot be {quote(text)}. Write a comparison and a threshold for the "
            'outcome, such as "<= 4", ">= 10", "<= pain_0 - 2" or "<= 0.7 * pain_0". Put backticks '
            "round a column name with spaces."
        )

    @classmethod
    def implied_by(cls, trial: Trial) -> Self | None:
        """The rule that a yes/no outcome's direction implies. None for any other outcome."""
        if not trial.scale.traits.is_chance or trial.scale.better is None:
            return None
        return cls.parse("<= 0" if trial.scale.better == "lower" else ">= 1")

    def __str__(self) -> str:
        if self.column is None:
            return f"{self.comparison} {as_text(self.offset)}"
        times = "" if self.factor == 1 else f"{as_text(self.factor)} * "
        plus = f" {'-' if self.offset < 0 else '+'} {as_text(abs(self.offset))}" if self.offset else ""
        return f"{self.comparison} {times}{write_column(str(self.column))}{plus}"

    @property
    def better(self) -> str:
        return "lower" if self.comparison[0] == "<" else "higher"

    def checked(self, trial: Trial) -> Self:
        """The rule with its column named as in the trial. `InputError` if that cannot be a baseline."""
        if self.column is None:
            return self
        column = find_column(trial.frame.columns, self.column)
        if column in (trial.outcome, trial.arm):
            raise InputError(
                f"A good result cannot be measured against {quote(column)}, the "
                f"{'arm' if column == trial.arm else 'outcome'}. Use a number, or a column that was known "
                "before randomization."
            )
        refuse_barred(trial.frame, [column], trial.arm, trial.outcome)
        named = replace(self, column=column)
        if np.isnan(named.thresholds(trial.frame)).all():
            raise InputError(f"The good result needs {quote(column)}, which is empty. Choose another column.")
        return named

    def thresholds(self, frame: pd.DataFrame) -> np.ndarray:
        """Each row's threshold, moved a hair so that a tie falls on the right side. NaN if it is unknown."""
        scaled = np.zeros(len(frame))
        if self.column is not None:
            column = find_column(frame.columns, self.column)
            baseline, stray = to_numbers(frame[column])
            problem = "defines a good result, and holds values that are not numbers"
            refuse_cells(frame, column, stray | np.isinf(baseline), problem, "Correct or empty these cells.")
            scaled = self.factor * baseline
        hair = TIE_TOLERANCE * (np.abs(scaled) + abs(self.offset)) + TINY
        return scaled + self.offset + (hair if self.comparison in ("<=", ">") else -hair)

    def met(self, outcome: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
        """1 for a good result and 0 for another; NaN where the threshold is unknown."""
        return np.where(np.isnan(thresholds), np.nan, (outcome <= thresholds) == (self.better == "lower"))
