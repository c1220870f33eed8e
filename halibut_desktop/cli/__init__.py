"""The command line. It loads Qt only for a window."""

import atexit
import errno
import gc
import io
import os
import sys
from collections.abc import Sequence


def main(argv: Sequence[str] | None = None, *, console: bool = True) -> int:
    """Without a `console`, as after a double click, the window says what is wrong with a file."""
    if argv is None:
        _start_and_end_quickly()
    from halibut_desktop.cli import arguments
    from halibut_desktop.cli.console import BAD_INPUT, FAILED, say
    from halibut_engine.basics.errors import FitError, InputError

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would give a pipe or a file its old code page.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        options = arguments.parse(list(sys.argv[1:] if argv is None else argv), console)
        status = int(options.command(options))
        if sys.stdout:
            sys.stdout.flush()  # now, so that a closed pipe is met here
        return status
    except InputError as error:
        say(f"halibut: {error}")
        return BAD_INPUT
    except FitError as error:
        say(f"halibut: {error}")
    except KeyboardInterrupt:
        say("halibut: cancelled.")
    except Exception as error:
        if _is_closed_pipe(error):  # the reader, such as head, has had enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return FAILED
        if os.environ.get("HALIBUT_DEBUG"):
            raise
        say(
            f"halibut: unexpected {type(error).__name__}: {error}. Set HALIBUT_DEBUG=1 for details."
        )
    return FAILED


def _start_and_end_quickly() -> None:
    """For a process of our own, before NumPy is loaded."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin
    gc.set_threshold(200_000)  # the libraries make many objects as they load, and no garbage
    atexit.register(gc.freeze)


def _is_closed_pipe(error: Exception) -> bool:
    """Windows calls it an invalid argument."""
    return isinstance(error, BrokenPipeError) or (
        os.name == "nt"
        and isinstance(error, OSError)
        and (error.errno, error.filename) == (errno.EINVAL, None)
        and not sys.stdout.isatty()
    )
