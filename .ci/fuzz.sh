#!/usr/bin/env bash
# ./dev fuzz [--seconds N | --quick] [TARGET...]
# Runs each libFuzzer target of tests/fuzz/ for ten minutes, or briefly from a fixed seed. What they
# learn, and any input that fails, stays in build-fuzz/corpus/.
. .ci/setup.sh

limit=(-max_total_time=600)
case ${1:-} in
--seconds) limit=("-max_total_time=${2:?--seconds needs a number}") && shift 2 ;;
--quick) limit=(-seed=1 -runs=20000 -max_total_time=10) && shift ;;
-*) die "usage: ./dev fuzz [--seconds N | --quick] [TARGET...]" ;;
esac
(($#)) || set -- tests/fuzz/*.c

# Prints the files' statements, each on a line. In the catalog's tests, `mine` is a part of pg_class.
statements() {
    sed -e '/^--/d' -e 's/\(FROM\|JOIN\) mine/\1 pg_class/g' "$@"
}

need_packages test
need_build fuzz
export UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1
for target in "${@##*/}"; do
    target=${target%.c}
    [[ -e tests/fuzz/$target.c ]] || die "there is no fuzz target \"$target\""
    corpus=$build/corpus/$target
    mkdir -p "$corpus"
    case $target in
    rewriter) statements tests/sql/printer.sql tests/rewriter/guard/*.sql ;;
    catalog) statements tests/proxy/backend/catalog.sql tests/fuzz/seeds/catalog.sql ;;
    *) cp "tests/fuzz/seeds/$target"/* "$corpus" ;;
    esac |
        split -l 1 -a 4 - "$corpus/seed-"
    say "Fuzzing $target"
    "$build/tests/fuzz/$target" "${limit[@]}" -max_len=4096 -timeout=30 \
        "-artifact_prefix=$corpus-" "$corpus" >"$corpus.log" 2>&1 || {
        tail -n 80 "$corpus.log"
        die "the fuzz target \"$target\" failed"
    }
    tail -n 1 "$corpus.log"
done
