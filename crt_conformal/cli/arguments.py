"""How arguments are taken, whichever command they belong to."""

import sys
from argparse import Action, ArgumentParser, Namespace
from typing import Any

from crt_conformal.api.text import as_typed as as_typed
from crt_conformal.data.errors import quote

_FOR_SEVERAL = {"--outcome": "--also", "--follow-up": "--also-at", "--treated": "--also-treated"}


class Once(Action):
    """A flag that takes one value. Given two, it keeps the last and says so."""

    earlier: Any = None

    def __call__(
        self, parser: ArgumentParser, namespace: Namespace, values: Any, option_string: str | None = None
    ) -> None:
        if self.earlier not in (None, values):
            flag = self.option_strings[0]
            several = f" For both, use {_FOR_SEVERAL[flag]}." if flag in _FOR_SEVERAL else ""
            print(
                f"warning: {flag} was given both {_shown(self.earlier)} and {_shown(values)}. It takes one "
                f"value, so the last is used.{several}",
                file=sys.stderr,
            )
        self.earlier = values
        setattr(namespace, self.dest, values)


def _shown(value: Any) -> str:
    return quote(" ".join(map(str, value)) if isinstance(value, list) else value)
