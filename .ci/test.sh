#!/usr/bin/env bash
# ./dev test [backends | docker] [PYTEST ARGUMENTS]
# With no argument: the unit tests, then every pytest file outside those two suites.
# Both runners leave JUnit files in $TEST_REPORTS, if it is set.
. .ci/setup.sh

[[ ${1:-} != tsql && ${1:-} != cluster ]] || exec bash ".ci/$1.sh" "${@:2}"

declare -A folders=([backends]=tests/proxy/backend [docker]=tests/scenarios/docker)
lists=(servers test)
paths=()
suite=main
if [[ ${1:-} == backends || ${1:-} == docker ]]; then
    suite=$1
    lists+=("$suite")
    paths=("${folders[$suite]}")
    shift
fi

packages=(build)
requirements=()
for list in "${lists[@]}"; do
    [[ ! -e .ci/packages/$list.txt ]] || packages+=("$list")
    [[ ! -e .ci/requirements/$list.txt ]] || requirements+=("$list")
done
need_packages "${packages[@]}"
# The compiler needs a header from the drivers' wheels, and then works while pip does.
need_python drivers
need_build "" >/dev/null 2>&1 &
need_python "${requirements[@]}"
[[ $suite != main ]] || need_postgres18
wait
need_build ""

status=0
unit=("$build/tests/unit" --jobs "$(nproc)")
pytest=(pytest "${paths[@]}" "$@")
if [[ -n ${TEST_REPORTS:-} ]]; then
    unit+=("--xml=$TEST_REPORTS/$build-unit.xml")
    pytest+=("--junitxml=$TEST_REPORTS/$build-$suite${TEST_POSTGRES:+-other}.xml")
fi
if [[ $suite == main && $# -eq 0 ]]; then
    say "Unit tests"
    UBSAN_OPTIONS=print_stacktrace=1 "${unit[@]}" || status=1
fi
[[ $suite == docker || $# -gt 0 ]] || pytest+=(--numprocesses auto --maxprocesses 8 --dist loadgroup)
say "Tests through real clients"
"${pytest[@]}" || status=1
exit "$status"
