# SPDX-License-Identifier: GPL-3.0-or-later
"""tidy.py BUILD JOBS SOURCE...: clang-tidy, for scripts/lint.

Nearly all of clang-tidy's time goes to the libraries' headers, again for each source. So the
sources that share a folder and their flags are joined into one text, and checked together. They
are not #included, because some checks look only at the main file.
"""
import bisect
import itertools
import json
import re
import shlex
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Dict, List, NamedTuple, Tuple

TIDY = ["clang-tidy", "--quiet", f"--config-file={Path(__file__).parents[1] / '.clang-tidy'}"]
# clang-tidy does not run without a check, and this one costs nothing.
ONLY_COMPILE = "--checks=-*,bugprone-macro-parentheses"
GCC_ONLY = "-fcx-limited-range"

Report = Tuple[bool, str]  #: whether all is well, and what to print


class Setting(NamedTuple):
    folder: Path
    working_folder: str
    flags: Tuple[str, ...]


def settings_of(commands: List[Dict[str, str]]) -> Dict[Path, Setting]:
    found = {}
    for entry in commands:
        words, source = shlex.split(entry["command"]), Path(entry["file"]).resolve()
        flags = tuple(words[1 : words.index("-o")])
        found[source] = Setting(source.parent, entry["directory"], flags)
    return found


def run(arguments: List[str], working_folder: str = ".") -> Report:
    result = subprocess.run(
        [*TIDY, *arguments], cwd=working_folder, capture_output=True, text=True
    )
    text = re.sub(r"^\d+ warnings? generated\.\n", "", result.stderr, flags=re.M)
    return result.returncode == 0, result.stdout + text


def run_joined(sources: List[Path], setting: Setting, *options: str) -> Report:
    """The report names the sources and their own lines."""
    texts = [source.read_text() + "\n" for source in sources]
    starts = [0, *itertools.accumulate(text.count("\n") for text in texts)]

    def original(place: "re.Match[str]") -> str:
        index = min(bisect.bisect_left(starts, int(place[1])), len(sources)) - 1
        return f"{sources[index]}:{int(place[1]) - starts[index]}"

    with tempfile.NamedTemporaryFile("w", suffix=".cc") as joined:
        joined.write("".join(texts))
        joined.flush()
        flags = ["-iquote", str(setting.folder), *setting.flags]
        passed, text = run([*options, joined.name, "--", *flags], setting.working_folder)
    return passed, re.sub(rf"{re.escape(joined.name)}:(\d+)", original, text)


def check(sources: List[Path], setting: Setting) -> List[Report]:
    """Sources whose private names clash with those of an earlier one are checked apart."""
    if len(sources) > 1:
        compiles, errors = run_joined(sources, setting, ONLY_COMPILE, "--warnings-as-errors=-*")
        if not compiles:
            blamed = set(re.findall(r"^(.*?):\d+:\d+: error", errors, re.M))
            apart = [s for s in sources[1:] if str(s) in blamed] or sources[len(sources) // 2 :]
            rest = [source for source in sources if source not in apart]
            return check(rest, setting) + check(apart, setting)
    return [run_joined(sources, setting)]


def main() -> int:
    build, jobs, *names = sys.argv[1:]
    commands = (Path(build) / "compile_commands.json").read_text().replace(f" {GCC_ONLY}", "")
    database = Path(build) / "tidy"
    database.mkdir(exist_ok=True)
    (database / "compile_commands.json").write_text(commands)
    settings = settings_of(json.loads(commands))

    groups, alone = defaultdict(list), []
    for source in (Path(name).resolve() for name in names):
        # A Highway kernel includes itself, once for each instruction set.
        if source in settings and "HWY_TARGET_INCLUDE" not in source.read_text():
            groups[settings[source]].append(source)
        else:
            alone.append(source)
    with ThreadPoolExecutor(int(jobs)) as pool:
        largest_first = sorted(groups, key=lambda setting: -len(groups[setting]))
        joined = pool.map(lambda setting: check(groups[setting], setting), largest_first)
        single = pool.map(lambda source: run(["-p", str(database), str(source)]), alone)
        reports = [*itertools.chain.from_iterable(joined), *single]
    print("".join(text for _, text in reports), end="")
    return 0 if all(passed for passed, _ in reports) else 1


if __name__ == "__main__":
    sys.exit(main())
