"""A comparison's result and its row in a table, as they were before each held one `Verdict`."""

from dataclasses import dataclass

from crt_conformal.analysis.results.comparisons import Comparison
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.outlook.averages.summaries import ArmSummary
from crt_conformal.outlook.verdict import Average
from crt_conformal.present.verdict import average_words
from crt_conformal.present.verdict.outcomes import MARK


@dataclass(frozen=True, eq=False)
class Finding:
    """One comparison's result. `p_value` and `shown` allow for the number of further comparisons."""

    comparison: Comparison
    average: Average
    arms: tuple[ArmSummary, ArmSummary]
    p_value: float
    shown: bool


@dataclass(frozen=True, eq=False)
class Row:
    """One comparison. `group` names its outcome, and `name` its visit or arm if there are several."""

    comparison: Comparison
    terms: Terms
    group: str
    name: str
    effect: Average
    shown: bool  # after allowing for the number of comparisons
    doubted: bool  # it has a threat that the primary has not

    @property
    def is_primary(self) -> bool:
        return self.comparison.number == 0

    @property
    def reading(self) -> str:
        return average_words.reading(self.terms, self.effect, self.shown) + MARK * self.doubted

    @property
    def cells(self) -> tuple[str, ...]:
        """Each arm's value, the difference and its reading."""
        return (
            *average_words.arm_values(self.terms, self.effect),
            average_words.cell(self.terms, self.effect),
            self.reading,
        )
