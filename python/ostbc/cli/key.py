# SPDX-License-Identifier: GPL-3.0-or-later
"""ostbc key"""
import argparse
import os
from pathlib import Path

from ..ostbc_python import _transport
from .status import EXIT_OK


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help="a new file, which only you can read; - for standard output",
    )


def run(args: argparse.Namespace) -> int:
    text = _transport.new_key_text()
    if args.output == "-":
        print(text, end="")
        return EXIT_OK
    try:
        descriptor = os.open(args.output, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise ValueError(f"{args.output} exists, and a key never replaces a file") from None
    try:
        with open(descriptor, "w") as file:
            file.write(text)
            file.flush()
            os.fsync(descriptor)
    except OSError as error:
        Path(args.output).unlink()
        raise OSError(error.errno, error.strerror, args.output) from None
    print(f"{args.output}: a new key. Copy it to the other end, and give --key at both.")
    return EXIT_OK
