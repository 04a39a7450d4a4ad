"""`crt-conformal guess`: what the app would preselect."""

import json
from argparse import Namespace
from contextlib import suppress

from crt_conformal.analysis import first_guess
from crt_conformal.analysis.settings import Mapping
from crt_conformal.cli.loading import given, open_with_flags
from crt_conformal.cli.output import write_text
from crt_conformal.data.errors import InputError

_PRINTED = ("cluster", "arm", "outcome", "patient", "time", "pair", "covariates")


def guess(options: Namespace) -> int:
    analysis = open_with_flags(options)
    first_guess.guess(analysis)
    first_guess.change_roles(analysis, True, **given(options, Mapping))
    warnings: list[str] = []
    with suppress(InputError):
        warnings = analysis.warnings
    found = {name: getattr(analysis.settings.mapping, name) for name in _PRINTED} | {"warnings": warnings}
    write_text(json.dumps(found, indent=2, ensure_ascii=False) + "\n")
    return 0
