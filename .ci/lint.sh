#!/usr/bin/env bash
# shellcheck disable=SC2317  # check() calls the functions by name
# ./dev lint [--fix]: runs every check, and fails if any did. --fix reformats first.
. .ci/setup.sh
need_packages servers lint
need_python servers test lint
need_build ""

# The project's own files with one of these endings, with or without git.
files() {
    local ending
    for ending in "$@"; do
        find . \( -path './build*' -o -path ./subprojects -o -name .venv -o -name .cache \
            -o -name .git \) -prune -o -type f -name "*.$ending" -printf '%P\n'
    done
}
mapfile -t c_files < <(files c h)
mapfile -t scripts < <(files sh)

if [[ ${1:-} == --fix ]]; then
    clang-format -i "${c_files[@]}"
    ruff check --quiet --fix-only
    ruff format --quiet
fi

# Only what this build compiles: an optional adapter's headers may be missing.
tidy() {
    python3 -c 'import json, sys; print(*{c["file"] for c in json.load(sys.stdin)}, sep="\n")' \
        <"$build/compile_commands.json" | sed -n '/^\.\.\/subprojects/!s|^\.\./||p' |
        xargs -P "$(nproc)" -n 4 clang-tidy --quiet -p "$build" \
            --extra-arg=-Wno-unknown-warning-option 2>&1 | sed '/ generated\.$/d'
}

failed=()
check() {
    say "${*:1:2}"
    "$@" || failed+=("$1")
}
check clang-format --dry-run --Werror "${c_files[@]}"
check python3 .ci/includes.py
check ruff format --check --quiet
check ruff check --quiet
check mypy
check shellcheck --external-sources dev .ci/run "${scripts[@]}"
check tidy
((${#failed[@]} == 0)) || die "failed: ${failed[*]}"
