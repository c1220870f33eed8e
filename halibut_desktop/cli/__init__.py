"""The command line. It loads Qt only for a window."""

import io
import os
import sys
from collections.abc import Sequence

from halibut_desktop.cli import arguments
from halibut_desktop.cli.console import BAD_INPUT, FAILED, say
from halibut_engine.basics.errors import FitError, InputError


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        options = arguments.parse(list(sys.argv[1:] if argv is None else argv))
        return int(options.command(options))
    except InputError as error:
        say(f"halibut: {error}")
        return BAD_INPUT
    except FitError as error:
        say(f"halibut: {error}")
    except KeyboardInterrupt:
        say("halibut: cancelled.")
    except BrokenPipeError:  # the reader, such as head, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if os.environ.get("HALIBUT_DEBUG"):
            raise
        say(
            f"halibut: unexpected {type(error).__name__}: {error}. Set HALIBUT_DEBUG=1 for details."
        )
    return FAILED
