"""The questions about the rarer roles in one piece, as `ui.setup.rarer_roles` offered them."""

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.ui.setup import rarer_roles


def show(analysis: Analysis) -> None:
    rarer_roles.in_use(analysis)
    rarer_roles.folded(analysis)
