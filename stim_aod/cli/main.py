"""The entry point: parse, run, and turn each kind of failure into one message."""

import io
import logging
import os
import sys
from argparse import Namespace
from collections.abc import Sequence

from stim_aod.cli.outputs import require_harmless_options, samples
from stim_aod.errors import InputError, warning_once
from stim_aod.garbage import skip_collection_at_exit
from stim_aod.heartbeat import heartbeat

_BAD_INPUT = 2
_INTERRUPTED = 130  # As a shell reports SIGINT,
_PIPE_CLOSED = 141  # and SIGPIPE.


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    skip_collection_at_exit()
    options = Namespace()
    try:
        from stim_aod.cli.parser import parsed  # Here, so that Ctrl-C is caught as it loads.

        options = parsed(sys.argv[1:] if arguments is None else arguments)
        _run(options)
    except InputError as error:
        return _failed(str(error))
    except MemoryError:
        return _failed("out of memory; lower the size, the distance or the rounds")
    except (KeyboardInterrupt, ImportError, RuntimeError) as error:
        if not _is_interruption(error):
            raise
        can_resume = samples(options) and options.out
        advice = f"; the same command resumes from {options.out}" if can_resume else ""
        print(f"\nstim-aod: interrupted{advice}", file=sys.stderr)
        return _INTERRUPTED
    except OSError as error:
        _discard_output()
        if isinstance(error, BrokenPipeError):  # As in `stim-aod circuit ... | head`.
            return _PIPE_CLOSED
        return _failed(f"cannot write {error.filename or 'the output'}: {error.strerror or error}")
    return 0


def _run(options: Namespace) -> None:
    require_harmless_options(options)
    is_verbose = getattr(options, "verbose", False)
    is_quiet = getattr(options, "quiet", False)
    if is_verbose:
        logging.basicConfig(format="%(message)s")
    logging.getLogger("stim_aod").setLevel(logging.INFO if is_verbose else logging.NOTSET)
    with warning_once(), heartbeat(not is_quiet):
        options.run(options)
    sys.stdout.flush()


def _failed(message: str) -> int:
    print(f"stim-aod: error: {message}", file=sys.stderr)
    return _BAD_INPUT


def _discard_output() -> None:
    """Python flushes standard output as it exits, which would fail a second time."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout is sys.__stdout__:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _is_interruption(error: BaseException | None) -> bool:
    """An extension module that is interrupted as it loads raises an error of its own."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None
