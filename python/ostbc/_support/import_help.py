# SPDX-License-Identifier: GPL-3.0-or-later
"""Why the compiled module did not load."""
import sys
from pathlib import Path


def explain(error: ImportError, package: Path) -> str:
    """The first error, whole, and then its likely cause."""
    text = str(error)
    built = sorted(path.name for path in package.glob("ostbc_python.*.so"))
    if "unknown base type" in text:
        cause = (
            "It was built with another pybind11 or compiler than GNU Radio was. Build it again "
            "with the ones from GNU Radio's own distribution."
        )
    elif "gnuradio.gr" in text or "gr_python" in text:
        cause = (
            f"{sys.executable} has no working GNU Radio. Use the interpreter that GNU Radio was"
            " built for."
        )
    elif "cannot open shared object" in text or "undefined symbol" in text:
        cause = (
            "A library is missing or of another version. If the installation was moved from its"
            " prefix or GNU Radio was updated, build and install it again."
        )
    elif built:
        cause = (
            f"{package} has {', '.join(built)}, but this is {sys.implementation.cache_tag} "
            f"({sys.executable}). Use the interpreter that it was built for."
        )
    else:
        cause = (
            f"{package} has no compiled module. Import the built or installed package, not the"
            " source folder."
        )
    return f"gnuradio.ostbc cannot be loaded: {text}\n{cause}"
