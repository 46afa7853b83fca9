# SPDX-License-Identifier: GPL-3.0-or-later
"""The ostbc command. Each subcommand is a module with `add_arguments` and `run`."""
import argparse
import importlib
import os
import re
import signal
import sys
from typing import Any, List, NoReturn, Optional

from ..ostbc_python import __version__
from .status import EXIT_FAILED, EXIT_USAGE, cause_of

COMMANDS = {
    "codes": "the catalogue and its power tables, or one code in full",
    "design": "search for a power-balanced code",
    "loopback": "send a file or a stream through transmitter, simulated channel and receiver",
    "tx": "send a file or a stream from a USRP, or to a recording",
    "rx": "receive files or a stream with a USRP, or from a recording",
    "link": "send and receive with USRPs in one process: the over-the-air test",
    "key": "make a key with which a receiver knows its sender",
    "doctor": "check the installation and, with --args, a device",
    "ber": "error-rate sweeps and plots",
}

# An operating-system error of these kinds means that a path was wrong.
_WRONG_PATH = (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation would stop working when a later option shared its prefix.
        super().__init__(allow_abbrev=False, **settings)
        # Lets "-20k" and "-6,0" be values, as "-20" is.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)")

    def error(self, message: str) -> NoReturn:
        self.exit(EXIT_USAGE, f"{self.prog}: {message}\n")


def _parse(argv: List[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="ostbc", description="Orthogonal space-time block codes for GNU Radio."
    )
    parser.add_argument("--version", action="version", version=f"ostbc {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        # Only the chosen one is loaded: some need UHD or matplotlib, which are slow to start.
        if argv[:1] == [name]:
            module = importlib.import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    args = parser.parse_args(argv)
    if not args.command:
        parser.print_help(sys.stderr)
        parser.exit(EXIT_USAGE)
    return args


def _fail(command: str, message: object, status: int) -> int:
    line = "".join(c if c.isprintable() else " " for c in str(message).strip())
    print(f"ostbc {command}: {line}", file=sys.stderr)
    return status


def main(argv: Optional[List[str]] = None) -> int:
    args = _parse(sys.argv[1:] if argv is None else argv)
    # So that `kill` cleans up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        status = int(args.run(args))
        sys.stdout.flush()
        return status
    except ValueError as error:
        return _fail(args.command, error, EXIT_USAGE)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_FAILED
    except OSError as error:
        status = EXIT_USAGE if isinstance(error, _WRONG_PATH) else EXIT_FAILED
        return _fail(args.command, cause_of(error), status)
    except RuntimeError as error:
        return _fail(args.command, error, EXIT_FAILED)
    except MemoryError:
        return _fail(args.command, "out of memory", EXIT_FAILED)
    except KeyboardInterrupt:
        return _fail(args.command, "interrupted", EXIT_FAILED)
