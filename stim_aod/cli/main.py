"""The entry point: parse, run, and turn each kind of failure into one message."""

import io
import logging
import os
import sys
from collections.abc import Sequence

from stim_aod.cli.outputs import require_harmless
from stim_aod.errors import InputError, warning_once
from stim_aod.heartbeat import heartbeat


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    options = None
    try:
        from stim_aod.cli.parser import parsed  # Here, so that Ctrl-C is caught as it loads.

        options = parsed(sys.argv[1:] if arguments is None else arguments)
        require_harmless(options)
        if getattr(options, "verbose", False):
            logging.basicConfig(format="%(message)s")
        level = logging.INFO if getattr(options, "verbose", False) else logging.NOTSET
        logging.getLogger("stim_aod").setLevel(level)
        with warning_once(), heartbeat(not getattr(options, "quiet", False)):
            options.run(options)
        sys.stdout.flush()
    except InputError as error:
        return _failed(str(error))
    except MemoryError:
        return _failed("out of memory; lower the size, the distance or the rounds")
    except (KeyboardInterrupt, ImportError, RuntimeError) as error:
        if not _is_interruption(error):
            raise
        out = options.out if options and hasattr(options, "max_shots") else None
        advice = f"; the same command resumes from {out}" if out else ""
        print(f"\nstim-aod: interrupted{advice}", file=sys.stderr)
        return 130
    except OSError as error:
        if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout is sys.__stdout__:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or exit flushes again.
        if isinstance(error, BrokenPipeError):  # As in `stim-aod circuit ... | head`.
            return 141
        return _failed(f"cannot write {error.filename or 'the output'}: {error.strerror or error}")
    return 0


def _failed(message: str) -> int:
    print(f"stim-aod: error: {message}", file=sys.stderr)
    return 2


def _is_interruption(error: BaseException | None) -> bool:
    """An extension module that is interrupted as it loads raises an error of its own."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None
