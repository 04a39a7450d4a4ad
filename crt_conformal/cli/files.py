"""The files that a command names, checked before any work is done."""

from argparse import Namespace

from crt_conformal.api.files import check_output
from crt_conformal.api.files import write_whole as write_whole

_INPUTS, _OUTPUTS = ("file", "new", "settings", "catalogue", "join"), ("journal", "out", "save", "plot")


def check_outputs(options: Namespace) -> None:
    """No output may be an input, or another output, under any of its names. Each must be writable."""
    taken = {name: path for name in _INPUTS if (path := getattr(options, name, None))}
    for name in _OUTPUTS:
        if path := getattr(options, name, None):
            check_output(name, path, taken)
            taken[name] = path
