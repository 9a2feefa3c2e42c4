# shellcheck shell=bash
# Installs and builds what a command needs. The other scripts source it, from the project's root.
set -euo pipefail

venv=${DEV_VENV:-$PWD/.venv}

say() {
    printf '==> %s\n' "$*" >&2
}

die() {
    printf 'dev: %s\n' "$*" >&2
    exit 1
}

as_root() {
    if [[ $EUID -eq 0 ]]; then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        die "this needs root, and there is no sudo: $*"
    fi
}

# quietly COMMAND...: shows the command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || {
        printf '%s\n' "$output" >&2
        return 1
    }
}

# need_packages LIST...: installs the Debian packages named in .ci/packages/LIST.txt.
need_packages() {
    local list package missing=()
    if ! command -v dpkg-query >/dev/null; then
        say "Not Debian or Ubuntu: install the equivalents of these lists in .ci/packages/: $*"
        return
    fi
    for list in "$@"; do
        while read -r package; do
            [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
                missing+=("$package")
        done < <(grep -v -e '^#' -e '^$' ".ci/packages/$list.txt")
    done
    ((${#missing[@]})) || return 0
    say "Installing ${missing[*]}"
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
    quietly as_root "${apt[@]}" update || say "Some package lists could not be updated"
    quietly as_root "${apt[@]}" install -y --no-install-recommends "${missing[@]}" </dev/null
}

# need_python LIST...: installs .ci/requirements/LIST.txt into the virtual environment, and puts
# that on the path. A stamp for each version of a list makes later calls free.
need_python() {
    local list stamp
    if [[ ! -x $venv/bin/pip ]]; then
        python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
            die "the tests need Python 3.11 or later"
        quietly python3 -m venv "$venv"
    fi
    for list in "$@"; do
        stamp=$venv/.installed-$list-$(cksum <".ci/requirements/$list.txt" | cut -d' ' -f1)
        [[ -e $stamp ]] && continue
        say "Installing the Python packages of .ci/requirements/$list.txt"
        quietly "$venv/bin/pip" install --no-compile -r ".ci/requirements/$list.txt"
        touch "$stamp"
    done
    export PATH=$venv/bin:$PATH PYTHONPATH=$PWD/tests:$PWD
}

# need_postgres18: installs PostgreSQL 18 from conda-forge, where tests/harness/system.py looks for
# it. That is outside the project, because the user who runs the servers may not see into it.
need_postgres18() {
    local parent=/var/tmp/pgweir-$EUID
    local prefix=$parent/postgresql-18
    [[ -d $parent ]] || mkdir --mode=755 "$parent"
    [[ -O $parent && ! -L $parent ]] || die "$parent belongs to somebody else"
    [[ ! -e $prefix/.installed ]] || return 0
    if ! command -v micromamba >/dev/null; then
        say "Skipping the tests on PostgreSQL 18: installing it needs micromamba"
        return
    fi
    say "Installing PostgreSQL 18 in $prefix"
    rm -rf "$prefix"
    (umask 022 && quietly micromamba create --yes --no-rc --prefix "$prefix" \
        --override-channels --channel conda-forge postgresql=18)
    touch "$prefix/.installed"
}

# offer_adbc_header BUILD: the adapter for DuckDB and DataFusion is built once a wheel has brought
# its header, as ./dev test backends and ./dev build engines see to.
offer_adbc_header() {
    local folder
    for folder in "$venv"/lib/python*/site-packages/adbc_driver_manager; do
        if [[ -d $folder ]] && ! grep -qF "$folder" "$1/compile_commands.json"; then
            quietly meson configure "$1" "-Dadbc_include=$folder"
        fi
    done
}

# need_build [VARIANT]: builds, then sets $build to the folder and $TEST_BINARY.
need_build() {
    local variant=${1:-${DEV_VARIANT:-}} options=()
    case $variant in
    "") ;;
    debug) options=(-Dbuildtype=debug) ;;
    asan) options=(-Doptimization=0 "-Db_sanitize=address,undefined" -Db_lundef=false) ;;
    tsan) options=(-Doptimization=1 -Db_sanitize=thread -Db_lundef=false) ;;
    fuzz)
        options=(-Dfuzz=true -Doptimization=0 "-Db_sanitize=address,undefined" -Db_lundef=false)
        local -x CC=clang
        ;;
    *) die "there is no build variant \"$variant\": use asan, tsan or debug" ;;
    esac
    need_packages build
    build=build${variant:+-$variant}
    say "Building $build/pgweir"
    [[ -e $build/build.ninja ]] || quietly meson setup "$build" "${options[@]}"
    offer_adbc_header "$build"
    quietly ninja -C "$build" -j "$(nproc)"
    export TEST_BINARY=$PWD/$build/pgweir
}
