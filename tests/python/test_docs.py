# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's Python runs, and its links lead somewhere."""
import re
import sys

import numpy as np
import pytest
from companion import run
from gnuradio import ostbc
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(page, language):
    return re.findall(f"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def anchors(page):
    headings = re.findall("^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w-]", "", title.lower().replace(" ", "-")) for title in headings}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if snippets(page, "python")], ids=lambda page: page.stem
)
def test_python_snippets_run(page, tmp_path):
    program = "\n".join(snippets(page, "python"))
    run(["env", "QT_QPA_PLATFORM=offscreen", sys.executable, "-c", program], tmp_path)


def test_links_lead_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.is_file(), (page.name, path)
            assert not anchor or anchor in anchors(target), (page.name, anchor)


def test_the_json_example_is_alamoutis_code():
    (text,) = snippets(ROOT / "docs" / "code-files.md", "json")
    read, known = ostbc.code_from_text(text), ostbc.code("alamouti")
    assert np.array_equal([read.A, read.B], [known.A, known.B])
