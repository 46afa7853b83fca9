# SPDX-License-Identifier: GPL-3.0-or-later
"""The work of scripts/api-reference. Usage: api_reference.py FOLDER

The pages hold nothing that depends on the versions of Python, pybind11 or NumPy.
"""
import importlib
import inspect
import pkgutil
import re
import sys
import textwrap
from pathlib import Path
from typing import Any, Dict, Iterator, List, Tuple

from api_headers import Declaration, declarations
from gnuradio import ostbc

HEADERS = Path(__file__).resolve().parents[1] / "include" / "gnuradio" / "ostbc"
WIDTH = 100

PYTHON_INTRODUCTION = """# Python reference

This page lists every public name of the `gnuradio.ostbc` package. It is written from the
docstrings by `scripts/api-reference`, so do not edit it. For an argument called `code`, you may
give a code, its name or the path of a code file. A bad argument raises `ValueError`. The
[C++ reference](api-cpp.md) has the same names, with their types.
"""
CPP_INTRODUCTION = """# C++ reference

This page lists the public declarations of the headers in `gnuradio/ostbc`, which are all in the
namespace `gr::ostbc`. `scripts/api-reference` writes it from those headers, so do not edit it.
A block is made by its `make` function, which returns a shared pointer of the type `sptr`. A bad
argument throws `std::invalid_argument`. [Installing](install.md#from-c) shows how to link.
"""


def escaped(text: str) -> str:
    """Outside backquotes, Markdown would take x1* for emphasis and [a](b) for a link."""
    parts = text.split("`")
    parts[::2] = [re.sub(r"[*<]|(?<=\])\(", r"\\\g<0>", part) for part in parts[::2]]
    return "`".join(parts)


def paragraphs(text: str, indent: str = "") -> str:
    """Filled anew, but for the items of lists, which keep a line each."""
    filled = []
    for paragraph in re.split(r"\n\s*\n", text.strip()):
        items = [" ".join(item.split()) for item in re.split(r"\n(?=- )", paragraph)]
        lines = [
            textwrap.fill(
                escaped(item),
                WIDTH,
                initial_indent=indent,
                subsequent_indent=indent + "  " * item.startswith("- "),
                break_long_words=False,
                break_on_hyphens=False,
            )
            for item in items
        ]
        filled.append("\n".join(lines))
    return "\n\n".join(filled)


def member_item(form: str, text: str) -> str:
    if not text:
        return f"- `{form}`"
    # A backslash breaks the line, but a list needs no break before it.
    return f"- `{form}`" + "\\" * (not text.startswith("- ")) + "\n" + paragraphs(text, "  ")


def section(title: str, forms: List[str], text: str, members: List[Tuple[str, str]]) -> str:
    items = [member_item(*member) for member in members]
    parts = [f"### {title}", *(f"`{form}`" for form in forms), paragraphs(text)]
    return "\n\n".join(filter(None, [*parts, "\n".join(items)])) + "\n"


def cpp_page(headers: Dict[str, List[Declaration]]) -> str:
    parts = [CPP_INTRODUCTION]
    for file, found in headers.items():
        parts += [f"## {file}\n"] * bool(found)
        for item in found:
            members = [(member.text, member.comment) for member in flattened(item)]
            parts.append(section(item.name, [item.text], item.comment, members))
    return "\n".join(parts)


def flattened(item: Declaration) -> Iterator[Declaration]:
    """Its members, and those of the classes inside it."""
    for member in item.members or []:
        yield member
        for inner in flattened(member):
            yield inner._replace(text=f"{member.name}: {inner.text}")


def split_arguments(text: str) -> List[str]:
    arguments, depth = [""], 0
    for token in re.findall(r"'[^']*'|.", text):
        depth += (token in "([{<") - (token in ")]}>")
        if token == "," and not depth:
            arguments.append("")
        else:
            arguments[-1] += token
    return [argument.strip() for argument in arguments if argument.strip()]


def without_type(argument: str) -> str:
    return re.sub(r": .*?( = |$)", lambda found: found[1].strip(), argument, count=1)


def bound_forms(function: Any, name: str) -> Tuple[List[str], str]:
    """pybind11 puts the signature of each overload into the docstring."""
    forms, text = [], []
    for line in (function.__doc__ or "").splitlines():
        if call := re.fullmatch(r"(?:\d+\. )?\w+\((.*)\) -> .*", line):
            arguments = map(without_type, split_arguments(call[1]))
            forms.append(f"{name}({', '.join(a for a in arguments if a != 'self')})")
        elif not re.fullmatch(r"\w+\(\*args, \*\*kwargs\)|Overloaded function\.", line):
            text.append(line)
    return forms, "\n".join(text).strip()


def forms_of(function: Any, name: str) -> Tuple[List[str], str]:
    if not inspect.isfunction(function):
        return bound_forms(function, name)
    parameters = inspect.signature(function).parameters
    plain = [p.replace(annotation=p.empty) for key, p in parameters.items() if key != "self"]
    return [f"{name}{inspect.Signature(plain)}"], inspect.cleandoc(function.__doc__ or "")


def is_ours(value: Any) -> bool:
    return str(getattr(value, "__module__", "")).startswith(ostbc.__name__)


def members_of(cls: type, comments: Dict[str, str]) -> Iterator[Tuple[str, str]]:
    """One that has no docstring takes the comment on its namesake in the header."""
    bases = filter(is_ours, reversed(cls.__mro__))
    own = {name: member for base in bases for name, member in vars(base).items()}
    for name, member in own.items():
        if name.startswith("_") or name in ("work", "general_work", "forecast"):
            continue
        if callable(getattr(cls, name)):
            forms, text = forms_of(getattr(cls, name), name)
        else:
            is_property = isinstance(member, property)
            forms, text = [name], inspect.cleandoc(is_property and member.__doc__ or "")
        yield "`, `".join(forms), text or comments.get(name, "")


def public_modules() -> Iterator[Any]:
    yield ostbc
    for module in pkgutil.iter_modules(ostbc.__path__):
        if module.ispkg and not module.name.startswith("_"):
            package = importlib.import_module(f"{ostbc.__name__}.{module.name}")
            if hasattr(package, "__all__"):
                yield package


def python_page(headers: Dict[str, List[Declaration]]) -> str:
    namesakes = {item.name: item for found in headers.values() for item in found}
    nothing = Declaration("", "", "", None)
    parts = [PYTHON_INTRODUCTION]
    for module in public_modules():
        parts.append(f"## {module.__name__}\n")
        for name in sorted(getattr(module, "__all__", None) or set(dir(module))):
            value, namesake = getattr(module, name), namesakes.get(name, nothing)
            if name.startswith("_") or not callable(value) or not is_ours(value):
                continue
            if inspect.isclass(value):
                forms, _ = forms_of(value.__init__, name)
                text = inspect.cleandoc(value.__doc__ or "")
                comments = {member.name: member.comment for member in namesake.members or []}
                members = list(members_of(value, comments))
            else:
                (forms, text), members = forms_of(value, name), []
            parts.append(section(name, forms, text or namesake.comment, members))
    return "\n".join(parts)


def main() -> None:
    paths = sorted(HEADERS.glob("*.h"))
    headers = {path.name: declarations(path.read_text()) for path in paths}
    pages = {"api-python.md": python_page(headers), "api-cpp.md": cpp_page(headers)}
    for name, text in pages.items():
        (Path(sys.argv[1]) / name).write_text(text)


if __name__ == "__main__":
    main()
