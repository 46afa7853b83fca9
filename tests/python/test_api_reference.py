# SPDX-License-Identifier: GPL-3.0-or-later
"""The generated references are whole and up to date."""
import os
import re
import runpy
import subprocess
import sys

import pytest
from gnuradio import ostbc
from support import BUILD, ROOT

HEADER = r"""
#pragma once
namespace gr::ostbc {
class later;
//! Settings.
struct options {
    std::vector<int> sizes = {1, 2}; //!< one; for each
                                     //!< antenna
    std::function<void(double)> report;
};
/*!
 * \brief A block of \p size items.
 */
class OSTBC_API block : virtual public gr::block
{
    int d_early;
public:
    using sptr = std::shared_ptr<block>;
    block(const char* name) : block(std::string(name)) {}
    //! \param key may be "};"
    static sptr make(const options& with = {},
                     const std::string& key = "};");
    int size() const { return [] { return 1; }(); }
    virtual void stop() = 0;
private:
    void hidden(); //!< not for users
};
} // namespace gr::ostbc
"""


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    subprocess.run(
        [sys.executable, "-B", ROOT / "scripts/api_reference.py", folder],
        env={**os.environ, "PYTHONPATH": str(BUILD / "python")},
        check=True,
    )
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_header_gives_its_public_declarations_with_their_comments():
    options, block = runpy.run_path(ROOT / "scripts/api_headers.py")["declarations"](HEADER)
    assert [(m.name, m.text, m.comment) for m in options.members] == [
        ("sizes", "std::vector<int> sizes = {1, 2}", "one; for each antenna"),
        ("report", "std::function<void(double)> report", ""),
    ]
    assert block[:3] == ("block", "class block : public gr::block", "A block of `size` items.")
    assert [(m.text, m.comment) for m in block.members] == [
        ("block(const char* name)", ""),
        (
            'static sptr make(const options& with = {}, const std::string& key = "};")',
            '- `key`: may be "};"',
        ),
        ("int size() const", ""),
        ("void stop()", ""),
    ]


def test_no_public_name_is_left_out(pages):
    def titles(page):
        return set(re.findall("^### (.*)", pages[page], re.M))

    public = {name for name in dir(ostbc) if name[0] != "_" and callable(getattr(ostbc, name))}
    assert public <= titles("api-python.md")
    headers = "".join(path.read_text() for path in ROOT.glob("include/gnuradio/ostbc/*.h"))
    classes = re.findall(r"^(?:class|struct) (?:OSTBC_API )?(\w+)\s+[:{]", headers, re.M)
    functions = re.findall(r"^OSTBC_API [^(]*?(\w+)\(", headers, re.M)
    assert classes and functions and {*classes, *functions} <= titles("api-cpp.md")


@pytest.mark.parametrize("name", ["api-python.md", "api-cpp.md"])
def test_the_page_is_current(pages, name):
    committed = (ROOT / "docs" / name).read_text()
    assert committed.splitlines() == pages[name].splitlines(), "run scripts/api-reference"
