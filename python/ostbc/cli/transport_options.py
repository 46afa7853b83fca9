# SPDX-License-Identifier: GPL-3.0-or-later
"""FILE, OUT, repair and the key: what the commands send, and where they put what arrives."""
import argparse
import contextlib
import errno
import math
import os
import re
import sys
from pathlib import Path
from typing import Any, Iterator, Optional, Union

from ..ostbc_python import _transport
from .._link import outputs, udp
from .._link.sources import FileSource, PacketFormat, PipeSource, Source, UdpSource
from .._link.transfer import Reception
from .._support.files import refuse_overwriting
from . import numbers
from .payload import open_payload

PIPE = "-"
_MOST_REPAIR = 4

#: A text is PIPE, or the name of a folder with a slash at its end.
Place = Union[Path, udp.Address, str]


def _place(text: str) -> Place:
    if not text:
        raise argparse.ArgumentTypeError("the name is empty")
    if re.match(r"udp:/|[a-z]+://", text.strip(), re.I) and not os.path.lexists(text):
        try:
            return udp.parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None
    return text if text == PIPE or text.endswith("/") else Path(text)


def _share(text: str) -> float:
    number, percent, rest = text.strip().partition("%")
    try:
        share = float(number) / (100 if percent else 1)
    except ValueError:
        share = math.nan
    # A bare 2 could be meant as 2 % or as 200 %.
    if rest or not 0 <= share <= _MOST_REPAIR or (share >= 1 and not percent):
        raise argparse.ArgumentTypeError(
            f"must be a share from 0% to {_MOST_REPAIR:.0%}, such as 20% or 0.2, not {text!r}"
        )
    return share


def _key_path(text: str) -> Path:
    # A shell variable that is not set must not turn authentication off.
    if not text:
        raise argparse.ArgumentTypeError("needs the name of a file made by `ostbc key`")
    return Path(text)


def _wait(text: str) -> float:
    seconds = numbers.seconds(text)
    if not 0.01 <= seconds <= 3600:
        raise argparse.ArgumentTypeError(f"must be from 10ms to 3600s, not {text}")
    return seconds


def add_file(parser: argparse.ArgumentParser, required: bool) -> None:
    count: Any = None if required else "?"
    parser.add_argument(
        "file",
        nargs=count,
        type=_place,
        metavar="FILE",
        help="a file, - for standard input, or udp://HOST:PORT to listen on"
        + ("" if required else " (default: a built-in payload)"),
    )


def add_output(parser: argparse.ArgumentParser, required: bool) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=_place,
        required=required,
        metavar="OUT",
        help="for what arrives: a file, a folder that keeps every file, - for standard output,"
        " or udp://HOST:PORT",
    )


def add_protection(parser: argparse.ArgumentParser, sends: bool) -> None:
    add = parser.add_argument_group("repair and authentication").add_argument
    if sends:
        add(
            "--repair",
            type=_share,
            default=0.0,
            metavar="SHARE",
            help="add this share of repair packets, such as 20%% (default: none)",
        )
    add(
        "--key",
        type=_key_path,
        metavar="FILE",
        help="authenticate every packet with a key from `ostbc key`; nothing is encrypted",
    )
    add(
        "--max-wait",
        type=_wait,
        default=1.0,
        metavar="S",
        help="how long a datagram may wait for the link, or for a gap's repair (default 1)",
    )


def path_of(place: Optional[Place]) -> Optional[Path]:
    """None for a pipe or an address."""
    if place is None or place == PIPE or isinstance(place, udp.Address):
        return None
    return Path(place)


def is_stream(place: Optional[Place]) -> bool:
    return place is not None and path_of(place) is None


def _key(args: argparse.Namespace) -> Any:
    return _transport.read_key(args.key) if args.key else None


@contextlib.contextmanager
def open_source(args: argparse.Namespace) -> Iterator[Source]:
    form = PacketFormat(args.packet_bytes, args.repair, _key(args))
    if not is_stream(args.file):
        is_endless = args.duration and args.repeat == 1
        with open_payload(path_of(args.file), getattr(args, "seed", 0)) as file:
            yield FileSource(file, form, None if is_endless else args.repeat)
    elif args.repeat > 1:
        raise ValueError("a stream cannot be sent again: use --repair in place of --repeat")
    elif isinstance(args.file, udp.Address):
        with contextlib.closing(udp.Listener(args.file)) as listener:
            yield UdpSource(listener, form, args.max_wait)
    elif sys.stdin is None:
        raise ValueError("FILE is -, but standard input is closed")
    else:
        yield PipeSource(form)


def _take_standard_output() -> int:
    """From here on all that is printed, also by a library, goes to standard error."""
    if sys.stdout is None:
        raise ValueError("OUT is -, but standard output is closed")
    sys.stdout.flush()
    descriptor = os.dup(1)
    os.dup2(2, 1)
    return descriptor


def _output(place: Optional[Place]) -> outputs.Output:
    if isinstance(place, udp.Address):
        return outputs.UdpOutput(place)
    if place in (PIPE, Path("/dev/stdout")):
        return outputs.PipeOutput("standard output", _take_standard_output())
    if place is None:
        return outputs.Output("the received file")
    path = Path(place)
    if path.is_dir():
        return outputs.FolderOutput(path)
    if isinstance(place, str):
        raise NotADirectoryError(errno.ENOTDIR, "there is no such folder", place)
    if path.exists() and not path.is_file():
        return outputs.PipeOutput(str(path))
    return outputs.FileOutput(path)


def _refuse_a_loop(source: Optional[Place], output: Optional[Place]) -> None:
    if isinstance(source, udp.Address) and isinstance(output, udp.Address):
        is_here = output.ip == source.ip or (source.ip.is_unspecified and output.ip.is_loopback)
        if is_here and source.port == output.port:
            raise ValueError(f"what is sent to {output} would come back in: use another port")


@contextlib.contextmanager
def open_reception(args: argparse.Namespace, own: Optional[Source]) -> Iterator[Reception]:
    """`own` is the sender, if that is in this process."""
    source = getattr(args, "file", None)
    refuse_overwriting(path_of(args.output), [path_of(source), args.key])
    _refuse_a_loop(source, args.output)
    key = _key(args)
    with _output(args.output) as output:
        with Reception(output, key, own.identity if own else None, args.max_wait) as reception:
            yield reception
