# SPDX-License-Identifier: GPL-3.0-or-later
"""The project as `make install` leaves it, in a prefix that nothing knows of."""
import os
import re
import shutil
import subprocess
import sys

import pytest
from support import BUILD, ROOT


def run(*command, **settings):
    clean = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    return subprocess.run(
        command, capture_output=True, text=True, timeout=600, env={**clean, **settings}
    )


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    result = run("cmake", "--install", BUILD, "--prefix", folder)
    assert result.returncode == 0, result.stderr
    return folder


def package_in(prefix):
    (package,) = prefix.glob("lib/**/gnuradio/ostbc")
    return package


def test_the_command_runs_with_no_environment(prefix):
    result = run(prefix / "bin" / "ostbc", "loopback", "--code", "alamouti", "--snr", "40")
    assert result.returncode == 0, result.stderr


def test_a_cpp_program_finds_the_package(prefix, tmp_path):
    source = prefix / "share/gnuradio/examples/ostbc/cpp"
    for step in (
        ["-S", source, "-B", tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}"],
        ["--build", tmp_path],
    ):
        result = run("cmake", *step)
        assert result.returncode == 0, result.stdout + result.stderr
    assert run(tmp_path / "hello").stdout.startswith("hello at ")


def test_the_library_exports_only_its_own_public_names(prefix):
    (library,) = prefix.glob("lib/**/libgnuradio-ostbc.so")
    names = run("nm", "--dynamic", "--defined-only", "--demangle", library).stdout.splitlines()
    assert any("packet_tx::make" in name for name in names)
    assert [
        name
        for name in names
        if "gr::ostbc::" not in name or "_kernel" in name or "_impl" in name
    ] == []


def test_type_stubs_catch_a_wrong_call(prefix, tmp_path):
    (tmp_path / "user.py").write_text(
        "from gnuradio import ostbc\nostbc.code('G8').with_antennas('six')\n"
    )
    shutil.copytree(package_in(prefix), tmp_path / "gnuradio" / "ostbc")
    options = [
        "--follow-imports=silent",
        "--ignore-missing-imports",
        "--cache-dir",
        tmp_path / "cache",
        "--config-file=",
    ]
    result = run(
        sys.executable, "-m", "mypy", *options, tmp_path / "user.py", MYPYPATH=str(tmp_path)
    )
    assert (
        'incompatible type "str"; expected "int"' in result.stdout
        and "1 error" in result.stdout
    )


@pytest.mark.parametrize(
    "name, first_error, cause",
    [
        (None, "libgnuradio-ostbc.so", "moved from its prefix"),
        ("ostbc_python.cpython-27-x.so", "No module named", "Use the interpreter"),
        ("nothing", "No module named", "no compiled module"),
    ],
)
def test_a_failed_import_keeps_the_first_error_and_explains_it(
    prefix, tmp_path, name, first_error, cause
):
    moved = tmp_path / "gnuradio" / "ostbc"
    shutil.copytree(package_in(prefix), moved)
    (module,) = moved.glob("ostbc_python.*.so")
    module.rename(moved / (name or module.name))
    last_lines = run(
        sys.executable, "-c", "from gnuradio import ostbc", PYTHONPATH=str(tmp_path)
    ).stderr.splitlines()[-2:]
    assert first_error in last_lines[0] and cause in last_lines[1]


def listed_packages(group):
    lines = map(str.split, (ROOT / "scripts" / "packages.txt").read_text().splitlines())
    return [line[1] for line in lines if line[0] == group]


def test_the_debian_package_and_the_scripts_need_the_same_libraries():
    control = (ROOT / "debian" / "control").read_text().replace(" | ", "|")
    libraries = [name for name in listed_packages("run") if re.search("-dev$|^python3-", name)]
    assert len(libraries) > 10
    assert [name for name in libraries if name not in control] == []


def install_packages(folder, **programs):
    """Runs the scripts' installer on a system that has only the given stand-in programs."""
    for name in ("dirname", "env"):
        (folder / name).symlink_to(shutil.which(name))
    for name, body in programs.items():
        program = folder / name.replace("_", "-")
        program.write_text(f"#!/bin/sh\n{body}\n")
        program.chmod(0o755)
    script = ["-euc", 'source "$0"; install_packages run', ROOT / "scripts" / "common.sh"]
    result = run(shutil.which("bash"), *script, PATH=str(folder), OSTBC_BUILD_DIR=str(folder))
    assert result.returncode == 0, result.stderr
    return result.stderr


def test_a_system_without_apt_is_told_what_it_needs(tmp_path):
    told = install_packages(tmp_path)
    assert "VOLK 2.5 or later (Debian: libvolk-dev or libvolk2-dev)" in told
    assert len(told.splitlines()) == 1 + len(listed_packages("run"))


@pytest.mark.parametrize(
    "absent, volk", [("libvolk-dev", "libvolk2-dev"), ("libvolk2-dev", "libvolk-dev")]
)
def test_apt_is_asked_only_for_what_it_offers(tmp_path, absent, volk):
    told = install_packages(
        tmp_path,
        sudo='"$@"',
        dpkg_query="exit 1",
        apt_get='echo "$@"',
        apt_cache=f"case $2 in {absent}|libisal-dev) echo 'Candidate: (none)';; "
        "*) echo 'Candidate: 1.0';; esac",
    )
    *_, lacking, asked = told.splitlines()
    assert "ISA-L" in lacking
    assert {volk, absent, "libisal-dev", "gnuradio"} & set(asked.split()) == {volk, "gnuradio"}
