"""A p-value as text, the same on every screen and in every document."""

import math

from crt_conformal.outlook.verdict import CONFIDENCE

NONE = "\N{EN DASH}"
_LEVEL = round(1 - CONFIDENCE, 9)


def p_value(value: float) -> str:
    """A p-value as text. One just under 0.05 is never printed as 0.050."""
    if math.isnan(value):
        return NONE
    if value < 0.001:
        return "<0.001"
    if value > 0.99:
        return ">0.99"
    digits = 3 if value < 0.1 else 2
    if value < _LEVEL:
        value = min(value, _LEVEL - 0.001)
    return f"{value:.{digits}f}"


def p_clause(value: float, name: str = "p") -> str:
    """A p-value with its name, such as "p = 0.03" or "p < 0.001"."""
    text = p_value(value)
    return f"{name} {text[0]} {text[1:]}" if text[0] in "<>" else f"{name} = {text}"
