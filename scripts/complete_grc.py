# SPDX-License-Identifier: GPL-3.0-or-later
"""complete_grc.py PACKAGES OUTPUT: the blocks of grc/, with all that the library offers.

It adds the choices that a drop-down lacks, and a parameter for each setting that a block lacks.
What grc/ says already stays as it is. The module is the one built under PACKAGES. The build
writes the blocks that it installs in this way; with grc/ as OUTPUT, that folder is updated.
"""
import importlib
import math
import re
import sys
from pathlib import Path
from typing import Any, Dict, List

SOURCE = Path(__file__).parents[1] / "grc"
DTYPES = {"bool": "bool", "int": "int", "float": "real", "str": "string"}


def _insert(text: str, before: str, lines: List[str], indent: int = 0) -> str:
    """Puts the lines at the end of the pattern's first match."""
    match = re.search(before, text, re.M)
    if not match:
        raise SystemExit(f"a block has no place for {lines[0]!r}")
    added = "".join(f"{' ' * indent}{line}\n" for line in lines)
    return text[: match.end()] + added + text[match.end() :]


def _literal(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}" if math.isfinite(value) else f"float('{value}')"
    return str(value)


def _is_set(setting: Any) -> str:
    if setting.is_list:
        return f"len({setting.name})"
    if setting.kind == "str":
        return f"{setting.name} != {setting.default!r}"
    return f"{setting.name} != {_literal(setting.default)}" if setting.default else setting.name


def _parameter(setting: Any, table: Dict[str, Any], has_tab: bool) -> List[str]:
    if setting.kind not in DTYPES:
        raise SystemExit(f"write the parameter {setting.name} into its block in grc/ by hand")
    dtype = "enum" if setting.choices else DTYPES[setting.kind] + "_vector" * setting.is_list
    lines = [f"label: {setting.label}", *[f"category: {setting.group}"] * has_tab]
    lines += [f"dtype: {dtype}", f"default: {_literal(setting.default)!r}"]
    if setting.choices:
        lines += [f"options: [{', '.join(setting.choices)}]"]
    elif setting.kind == "bool":
        lines += ["options: ['True', 'False']", "option_labels: ['Yes', 'No']"]
    shown = f"'none' if {_is_set(setting)} else 'part'"
    if setting.needs:
        shown = f"({shown}) if {_is_set(table[setting.needs])} else 'all'"
    if setting.waveforms:
        shown = f"({shown}) if waveform in {setting.waveforms} else 'all'"
    lines += [f"hide: ${{ {shown} }}"]
    return [f"-   id: {setting.name}", *(f"    {line}" for line in lines)]


def _in_range(setting: Any) -> str:
    lowest, highest = map(_literal, setting.range)
    if setting.is_list:
        return f"all({lowest} <= value <= {highest} for value in {setting.name})"
    check = f"{lowest} <= {setting.name} <= {highest}"
    if setting.range[0] <= setting.default <= setting.range[1]:
        return check
    return f"{setting.name} == {_literal(setting.default)} or {check}"


def _cpp_value(setting: Any) -> str:
    name = setting.name
    if setting.is_list:
        return f"{{${{ ', '.join(map(str, {name}())) }}}}"
    if setting.kind == "bool":
        return f"${{ str(bool({name}())).lower() }}"
    if setting.kind == "str":
        return f'"${{{name}}}"' if setting.choices else f'"${{{name}()}}"'
    if setting.default == -math.inf:
        return f"${{ {name} if {name}() != float('-inf') else '-INFINITY' }}"
    return f"${{{name}}}"


def add_setting(text: str, setting: Any, table: Dict[str, Any], has_tab: bool) -> str:
    name = setting.name
    argument = f"{name}='${{{name}}}'" if setting.choices else f"{name}=${{{name}}}"
    text = _insert(text, r"^parameters:\n(.+\n)+", _parameter(setting, table, has_tab))
    if setting.range:
        text = _insert(text, r"^asserts:\n(.+\n)+", [f"- ${{ {_in_range(setting)} }}"])
    # Before the last line of the call.
    text = _insert(text, r"^    make: \|-\n( {8}.+\n)+(?= {8})", [f"{argument},"], 12)
    if setting.is_fault:
        text = _insert(text, r"^    callbacks:\n(.+\n)+", [f"- set_faults({argument})"], 4)
    assignment = f"config.{name} = {_cpp_value(setting)};"
    text = _insert(text, r"^(?= +this->\$\{id\} = )", [assignment], 12)
    return _insert(text, r"^(?=\nfile_format)", [f"{setting.label}: {setting.help}."], 4)


def add_choices(text: str, parameter: str, choices: List[str]) -> str:
    def extended(match: "re.Match[str]") -> str:
        # A parameter that takes Python objects has its names in quotes.
        form = "\"'{}'\"" if match[2].startswith('"') else "{}"
        listed = match[2].split(", ")
        missing = [name for name in map(form.format, choices) if name not in listed]
        return f"{match[1]}{', '.join(listed + missing)}]"

    pattern = rf"^(-   id: {parameter}\n(?:    .+\n)*?    options: \[)(.*)\]"
    return re.sub(pattern, extended, text, flags=re.M)


def completed(block: str, text: str) -> str:
    ostbc = importlib.import_module("gnuradio.ostbc")
    tables = importlib.import_module("gnuradio.ostbc._settings")
    codes = [ostbc.code(name) for name in ostbc.codes()]
    if "differential" in block:
        codes = [code for code in codes if code.slots == code.antennas]
    text = add_choices(text, "code", [code.name for code in codes])
    for setting in (*tables.MODEM.values(), *tables.CHANNEL.values()):
        text = add_choices(text, setting.name, setting.choices)

    table, left_out = {
        "ostbc_mimo_channel": (tables.CHANNEL, ""),
        "ostbc_packet_tx": (tables.MODEM, "Receiver"),
        "ostbc_packet_rx": (tables.MODEM, "Transmitter"),
    }.get(block, ({}, ""))
    for setting in table.values():
        if setting.group != left_out and f"-   id: {setting.name}\n" not in text:
            text = add_setting(text, setting, table, has_tab=table is tables.CHANNEL)
    return text


def main() -> None:
    packages, output = sys.argv[1:]
    # Before the first import of gnuradio, which then finds the built package.
    sys.path.insert(0, packages)
    Path(output).mkdir(parents=True, exist_ok=True)
    for path in SOURCE.glob("*.block.yml"):
        text = completed(path.name.removesuffix(".block.yml"), path.read_text("utf-8"))
        (Path(output) / path.name).write_text(text, "utf-8")


if __name__ == "__main__":
    main()
