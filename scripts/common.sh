# shellcheck shell=bash
# Shared by the scripts: installs missing Debian packages and builds what is stale.
# Reports go to standard error, so that `scripts/run ... --json` stays one document.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${OSTBC_BUILD_DIR:-$root/build}

# install_packages GROUP...: the packages of those groups in packages.txt.
install_packages() {
    if ! command -v dpkg-query >/dev/null; then
        echo "Not a Debian system: install the equivalents of scripts/packages.txt yourself." >&2
        return
    fi
    local group package missing=() as_root=()
    while read -r group package; do
        [[ " $* " == *" $group "* ]] || continue
        dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
            missing+=("$package")
    done <"$root/scripts/packages.txt"
    ((${#missing[@]})) || return 0

    echo "Installing missing packages: ${missing[*]}" >&2
    if ((EUID != 0)); then
        if ! command -v sudo >/dev/null; then
            echo "There is no sudo. As root, run: apt-get install ${missing[*]}" >&2
            exit 1
        fi
        as_root=(sudo)
    fi
    "${as_root[@]}" apt-get update -qq >&2 </dev/null
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2 </dev/null
}

# configure [OPTION=VALUE...]: runs CMake unless the build tree already has those settings.
configure() {
    local setting stale=0 generator=()
    [[ -f $build/build.ninja || -f $build/Makefile ]] || stale=1
    [[ -f $build/CMakeCache.txt ]] || generator=(-G Ninja)
    for setting; do
        grep -qsx "${setting%%=*}:[A-Z]*=${setting#*=}" "$build/CMakeCache.txt" || stale=1
    done
    ((stale)) || return 0
    cmake -S "$root" -B "$build" "${generator[@]}" --log-level=WARNING "${@/#/-D}" >&2
}

# build_targets TARGET...: silent when nothing is stale.
build_targets() {
    if [[ -f $build/build.ninja ]]; then
        [[ $(ninja -C "$build" -n "$@") != *"no work to do"* ]] || return 0
    fi
    cmake --build "$build" --parallel "${OSTBC_JOBS:-$(nproc)}" --target "$@" >&2
}
