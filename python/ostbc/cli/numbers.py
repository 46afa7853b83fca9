# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument types for numbers as radio people type them: 2.45e9, 2.45G, 2450MHz, 500k, 20dB."""
import argparse
import math
import re
from typing import Any, Callable, List

_PREFIXES = {"": 0, "k": 3, "K": 3, "M": 6, "G": 9, "g": 9, "m": -3, "u": -6, "µ": -6, "n": -9}
_NUMBER = r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eE]([+-]?\d{1,3}))?\s*"


def _parse(text: str, prefixes: str, units: str, example: str) -> float:
    clean = text.strip().replace("\N{MINUS SIGN}", "-")
    match = re.fullmatch(rf"{_NUMBER}([{prefixes}]?)(?i:{units})?", clean)
    if match:
        digits, exponent, prefix = match.groups()
        # Nobody means millihertz by "2450mhz".
        power = 6 if prefix == "m" and "M" in prefixes else _PREFIXES[prefix]
        value = float(f"{digits}e{int(exponent or 0) + power}")
        if math.isfinite(value):
            return value
    raise argparse.ArgumentTypeError(f"{text!r} is not a number such as {example}")


def hertz(text: str) -> float:
    return _parse(text, "kKMmGg", "hz|s/s|sps|s", "2.45e9, 2.45G, 2450MHz or 500k")


def seconds(text: str) -> float:
    return _parse(text, "muµn", "s", "0.5, 20ms or 300ns")


def plain(text: str) -> float:
    return _parse(text, "kK", "ppm", "0.5 or 50")


def decibels(text: str) -> float:
    if re.fullmatch(r"[+-]?inf", text.strip().lower()):
        return float(text)
    return _parse(text, "k", "db", "20 or -3.5dB")


def complex_number(text: str) -> complex:
    try:
        return complex(text.strip().lower().replace("i", "j").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number such as 0.5 or 0.3-0.2j"
        ) from None


def whole(lowest: int, highest: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        exact = re.fullmatch(r"\d{1,20}", text)
        value = int(text) if exact else _parse(text, "kKMG", "", str(lowest))
        if value != int(value) or not lowest <= value <= highest:
            raise argparse.ArgumentTypeError(
                f"must be a whole number from {lowest} to {highest}, not {text}"
            )
        return int(value)

    return parse


def list_of(parse_one: Callable[[str], Any]) -> Callable[[str], List[Any]]:
    return lambda text: [parse_one(part) for part in text.split(",")]
