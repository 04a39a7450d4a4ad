"""The `crt-conformal` command. Nothing heavy is imported before the arguments are read."""

import os
import sys
from collections.abc import Sequence

from crt_conformal.api.text import printable
from crt_conformal.cli.files import check_outputs
from crt_conformal.cli.parser import parse
from crt_conformal.data.errors import InputError, quote

_OUT_OF_MEMORY = (
    "There is not enough memory for this analysis. Close other programs, or ask for fewer periods, "
    "covariates or comparisons at a time."
)


def main(arguments: Sequence[str] | None = None) -> int:
    options = parse(sys.argv[1:] if arguments is None else list(arguments))
    try:
        if options.command is None:
            from crt_conformal.cli.launch import launch

            return launch(options.file, options.port, options.no_browser)
        check_outputs(options)
        from crt_conformal.cli.commands import COMMANDS

        return COMMANDS[options.command](options)
    except InputError as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        if error.filename is None:
            print(f"error: The output could not be written: {error.strerror}.", file=sys.stderr)
        else:
            print(
                f"error: Cannot use {quote(error.filename)}: {error.strerror}. Check the path.",
                file=sys.stderr,
            )
    except MemoryError:
        print(f"error: {_OUT_OF_MEMORY}", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return 2
