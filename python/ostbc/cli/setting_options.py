# SPDX-License-Identifier: GPL-3.0-or-later
"""Options made from the library's tables of settings. One that is not given is None."""
import argparse
import math
from typing import Any, Callable, Dict, Iterable, Tuple

from .._settings import Setting
from . import numbers

_LARGEST_INT = 2**31 - 1
# By the last word of a setting's name.
_UNITS = {
    "hz": (numbers.hertz, "HZ"),
    "s": (numbers.seconds, "S"),
    "db": (numbers.decibels, "DB"),
    "deg": (numbers.plain, "DEG"),
    "ppm": (numbers.plain, "PPM"),
    "samples": (numbers.plain, "N"),
}


def _number(setting: Setting) -> Tuple[Callable[[str], Any], str]:
    """The parser of one value, and its name in the help."""
    if setting.kind == "int":
        lowest, highest = setting.range or (0, _LARGEST_INT)
        return numbers.whole(int(lowest), int(highest)), "N"
    if setting.kind == "complex":
        return numbers.complex_number, "X"
    return _UNITS.get(setting.name.rpartition("_")[2], (numbers.plain, "X"))


def _syntax(setting: Setting) -> Dict[str, Any]:
    if setting.kind == "bool":
        return {"action": "store_true", "default": None}
    if setting.choices:
        return {"type": str.lower, "choices": setting.choices}
    if setting.kind == "str":
        return {"metavar": "NAME"}
    parse, metavar = _number(setting)
    if setting.is_list:
        return {"type": numbers.list_of(parse), "metavar": f"{metavar},..."}
    return {"type": parse, "metavar": metavar}


def _help(setting: Setting, default: Any) -> str:
    if isinstance(default, float):
        default = f"{default:g}" if default and math.isfinite(default) else None
    # Leaving the option out is the way to switch a fault off.
    text = setting.help.removesuffix("; -inf is off") if setting.is_fault else setting.help
    return (f"{text} (default {default})" if default else text).replace("%", "%%")


def add(
    group: argparse._ActionsContainer, settings: Iterable[Setting], **defaults: Any
) -> None:
    """`defaults` are for the help, where the command's differ from the library's."""
    for setting in settings:
        if setting.option:
            text = _help(setting, defaults.get(setting.name, setting.default))
            group.add_argument(setting.option, dest=setting.name, help=text, **_syntax(setting))


def given(args: argparse.Namespace, table: Dict[str, Setting]) -> Dict[str, Any]:
    """The settings that options have set. Refuses one that could have no effect."""
    values = {
        name: getattr(args, name)
        for name, setting in table.items()
        if setting.option and getattr(args, name, None) is not None
    }
    for setting in map(table.__getitem__, values):
        if setting.needs and setting.needs not in values:
            raise ValueError(f"{setting.option} needs {table[setting.needs].option}")
    return values
