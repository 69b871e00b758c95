"""The `wattahead` command. Each subcommand is a module whose `run` returns the text to print."""

from __future__ import annotations

import argparse
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

from ..errors import InfeasibleError, ScenarioError
from . import backtest, plan
from .files import FileError
from .text import encodable, printable

__all__ = ["main"]

EXIT_UNWRITABLE = 1
EXIT_BAD_INPUT = 2
EXIT_INFEASIBLE = 3
EXIT_CLOSED_PIPE = 141  # what a shell reports for a program that SIGPIPE ended


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = argparse.ArgumentParser(prog="wattahead", description="Plan a home's energy.")
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", dest="command")
    plan.register(commands)
    backtest.register(commands)
    arguments = parser.parse_args(argv)
    if arguments.version:
        from importlib.metadata import version  # too slow to import for every plan

        return _print(f"wattahead {version('wattahead')}")
    if arguments.command is None:
        parser.error("name a command, as in: wattahead plan home.json")
    with _ctrl_c_ends_the_process():
        try:
            return _print(arguments.run(arguments))
        except (FileError, ScenarioError) as error:
            return _fail(str(error), EXIT_BAD_INPUT)
        except InfeasibleError as error:
            return _fail(str(error), EXIT_INFEASIBLE)


@contextmanager
def _ctrl_c_ends_the_process() -> Iterator[None]:
    """Let Ctrl-C end the process at once. Python's handler would wait for the solver, then print a traceback."""
    before = signal.getsignal(signal.SIGINT)
    if before is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _print(text: str) -> int:
    try:
        _write(text, sys.stdout)
    except OSError as error:
        # Python would fail again, aloud, when it flushes the stream on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return EXIT_CLOSED_PIPE
        return _fail(f"cannot write the output: {error.strerror}", EXIT_UNWRITABLE)
    return 0


def _fail(message: str, status: int) -> int:
    _write(f"wattahead: {printable(message)}", sys.stderr)
    return status


def _write(text: str, stream: TextIO | None) -> None:
    if stream is not None:
        print(encodable(text, stream), file=stream, flush=True)
