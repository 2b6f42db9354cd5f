"""The ``tnep`` command: its parser, and how each way of ending becomes an exit status."""

from __future__ import annotations

import argparse
import shlex
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from tnep._version import __version__
from tnep.cli import exits
from tnep.cli.startup import own_the_process
from tnep.cli.streams import abandon_if_broken, prepare_streams, show_warning, tell
from tnep.errors import InputWarning, TnepError, WorkerError

__all__ = ["main"]

_COMMANDS = ("plan", "shed", "dispatch", "check", "convert", "generate")
_EXIT_HELP = (
    "Exit status: 0 answered, 1 no plan serves the load or the LP is infeasible, 2 bad input or usage, "
    "3 the computation failed, 130 interrupted."
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    prepare_streams()
    try:
        if argv is None:
            own_the_process()
        status = _run(argv)
        sys.stdout.flush()
    except KeyboardInterrupt:
        tell("interrupted")
        return exits.INTERRUPTED
    except BrokenPipeError:
        return exits.CLOSED_PIPE
    except WorkerError as error:
        tell(f"error: {error}")
        return exits.FAILED
    except TnepError as error:
        tell(f"error: {error}")
        return exits.BAD_INPUT
    except MemoryError:
        tell("error: out of memory")
        return exits.FAILED
    except OSError as error:
        tell(f"error: {error}")
        return exits.FAILED
    finally:
        abandon_if_broken(sys.stdout)
        abandon_if_broken(sys.stderr)
    return status


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tnep",
        description="Transmission network expansion planning under the DC model. Try: tnep plan garver6",
        epilog=_EXIT_HELP,
    )
    parser.add_argument("--version", action="version", version=f"tnep {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        command = import_module(f"tnep.cli.{name}")
        command.add_parser(subparsers)
        subparsers.choices[name].set_defaults(run=command.run)
        # An abbreviation that works today would break when a flag is added.
        subparsers.choices[name].allow_abbrev = False
    return parser


def _run(argv: Sequence[str] | None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        args = build_parser().parse_args(words, argparse.Namespace(command=shlex.join(["tnep", *words])))
    except SystemExit as stop:
        return exits.BAD_INPUT if stop.code else exits.ANSWERED
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = show_warning
        return args.run(args)
