# SPDX-License-Identifier: GPL-3.0-or-later
"""write_stubs.py PACKAGES OUTPUT: type stubs of the module built under PACKAGES."""
import importlib
import re
import sys
import tempfile
from pathlib import Path

from mypy import stubgen


MODULE = "gnuradio.ostbc.ostbc_python"


def main() -> None:
    packages, output = sys.argv[1:]
    # Before the first import of gnuradio, which then finds the built package.
    sys.path.insert(0, packages)
    # stubgen would take what precedes a colon in a property's text for its type.
    for member in vars(importlib.import_module(MODULE)).values():
        for attribute in getattr(member, "__dict__", {}).values():
            if isinstance(attribute, property):
                attribute.__doc__ = ""
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["--quiet", "--module", MODULE, "--output", folder]
        stubgen.generate_stubs(stubgen.parse_options(arguments))
        text = next(Path(folder).rglob("ostbc_python.pyi")).read_text()
    # pybind11 writes array and buffer types in forms that no checker reads.
    text = re.sub(r": [bB]uffer\b", ": object", text)
    Path(output).write_text(re.sub(r"(numpy\.ndarray)\[[^\]]*\]", r"\1", text))


if __name__ == "__main__":
    main()
