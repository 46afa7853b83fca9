# shellcheck shell=bash
# Shared by the scripts: installs missing Debian packages and builds what is stale.
# Reports go to standard error, so that `scripts/run ... --json` stays one document.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${OSTBC_BUILD_DIR:-$root/build}

# packages_of GROUP...: the lines of those groups in packages.txt, without the group.
packages_of() {
    local group rest
    while read -r group rest; do
        [[ " $* " != *" $group "* ]] || echo "$rest"
    done <"$root/scripts/packages.txt"
}

# list_packages: lines of packages_of, for a reader whose system has other names for them.
list_packages() {
    local names description
    while read -r names description; do
        echo "  $description (Debian: ${names//|/ or })"
    done
}

# is_installed NAME...: whether one of them is.
is_installed() {
    [[ $'\n'$(dpkg-query -W -f '${db:Status-Status}\n' "$@" 2>/dev/null) == *$'\n'installed* ]]
}

# first_offered NAME...: the first that apt can install.
first_offered() {
    local name
    for name; do
        if [[ $(LC_ALL=C apt-cache policy "$name") == *"Candidate: "[0-9]* ]]; then
            echo "$name"
            return
        fi
    done
    return 1
}

# install_packages GROUP...: what is missing of those groups in packages.txt.
install_packages() {
    if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
        [[ -f $build/build.ninja || -f $build/Makefile ]] || {
            echo "This system has no apt, so install these yourself, each with its headers:"
            packages_of "$@" | list_packages
        } >&2
        return 0
    fi
    local line name names missing=() offered=() lacking=() as_root=()
    while read -r line; do
        IFS='|' read -ra names <<<"${line%% *}"
        is_installed "${names[@]}" || missing+=("$line")
    done < <(packages_of "$@")
    ((${#missing[@]})) || return 0

    echo "Installing missing packages: ${missing[*]%% *}" >&2
    if ((EUID != 0)); then
        if ! command -v sudo >/dev/null; then
            echo "There is no sudo. As root, install these with apt-get:" >&2
            printf '%s\n' "${missing[@]}" | list_packages >&2
            exit 1
        fi
        as_root=(sudo)
    fi
    "${as_root[@]}" apt-get update -qq >&2 </dev/null
    for line in "${missing[@]}"; do
        IFS='|' read -ra names <<<"${line%% *}"
        if name=$(first_offered "${names[@]}"); then
            offered+=("$name")
        else
            lacking+=("$line")
        fi
    done
    if ((${#lacking[@]})); then
        echo "This system does not offer these under Debian's names, so install them yourself:" >&2
        printf '%s\n' "${lacking[@]}" | list_packages >&2
    fi
    ((${#offered[@]} == 0)) || "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${offered[@]}" >&2 </dev/null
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
    cmake -S "$root" -B "$build" "${generator[@]}" --log-level=WARNING -Wno-dev "${@/#/-D}" >&2
}

# build_targets TARGET...: silent when nothing is stale.
build_targets() {
    if [[ -f $build/build.ninja ]]; then
        [[ $(ninja -C "$build" -n "$@") != *"no work to do"* ]] || return 0
    fi
    cmake --build "$build" --parallel "${OSTBC_JOBS:-$(nproc)}" --target "$@" >&2
}

# copy_tracked_files FOLDER: as they are in the working tree.
copy_tracked_files() {
    git -C "$root" ls-files -z | tar -C "$root" --null -T - -c | tar -C "$1" -x --no-same-owner
}
