# SPDX-License-Identifier: GPL-3.0-or-later
"""man_page.py PAGE: writes the commands' options between the two marks in a man page."""
import argparse
import importlib
import sys
from pathlib import Path
from typing import Dict, List, Tuple

from gnuradio.ostbc.cli import COMMANDS

BEGIN = '.\\" scripts/man-page writes from here\n'
END = '.\\" to here.\n'


def escaped(text: str) -> str:
    return text.replace("\\", "\\e").replace("-", "\\-").replace("'", "\\(aq")


def entry(option: argparse.Action) -> str:
    names = ", ".join(f"\\fB{escaped(name)}\\fR" for name in option.option_strings)
    value = option.metavar or "|".join(option.choices or [option.dest.upper()])
    if option.nargs != 0:
        names += f" \\fI{escaped(str(value))}\\fR" + " ..." * (option.nargs == "+")
    return f".TP\n{names}\n\\&{escaped((option.help or '').replace('%%', '%'))}\n"


def sections() -> str:
    """Each option stands once, under the commands that have it with the same meaning."""
    owners: Dict[str, List[str]] = {}
    for command in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"gnuradio.ostbc.cli.{command}").add_arguments(parser)
        for option in parser._actions:
            if option.option_strings and option.help != argparse.SUPPRESS:
                owners.setdefault(entry(option), []).append(command)
    shared: Dict[Tuple[str, ...], str] = {}
    for text, commands in owners.items():
        shared[tuple(commands)] = shared.get(tuple(commands), "") + text
    order = sorted(shared, key=lambda commands: (-len(commands), commands))
    return "".join(f".SS Of {', '.join(commands)}\n{shared[commands]}" for commands in order)


def main() -> None:
    page = Path(sys.argv[1])
    text = page.read_text()
    page.write_text(text[: text.index(BEGIN)] + BEGIN + sections() + text[text.index(END) :])


if __name__ == "__main__":
    main()
