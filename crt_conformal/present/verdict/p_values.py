"""A p-value as text, the same on every screen and in every document."""

import math

from crt_conformal.outlook.verdict import CONFIDENCE

NONE = "\N{EN DASH}"
_LEVEL = round(1 - CONFIDENCE, 9)


def p_value(value: float) -> str:
    """One just under 0.05 is never printed as 0.050."""
    if math.isnan(value):
        return NONE
    if value < 0.001:
        return "<0.001"
    if value > 0.99:
        return ">0.99"
    return f"{min(value, _LEVEL - 0.001) if value < _LEVEL else value:.{3 if value < 0.1 else 2}f}"


def p_clause(value: float, name: str = "p") -> str:
    text = p_value(value)
    return f"{name} {text[0]} {text[1:]}" if text[0] in "<>" else f"{name} = {text}"
