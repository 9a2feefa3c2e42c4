#!/usr/bin/env bash
# ./dev test cluster [PYTEST ARGUMENTS]
# Runs DataFusion's cases and TPC-H on a Ballista cluster, and kills an executor. The first run
# compiles Ballista, which takes a quarter of an hour of one core.
. .ci/setup.sh
command -v cargo >/dev/null || die "the cluster's tests need Rust 1.94 or later"
need_packages cluster

target=${CARGO_TARGET_DIR:-$PWD/build-cluster}
say "Building docker/ballista"
quietly cargo build --locked --manifest-path docker/ballista/Cargo.toml --target-dir "$target"

export TEST_BALLISTA=$target/debug/ballista-front
exec bash .ci/test.sh backends -k \
    "test_cluster or (datafusion and (test_shared_cases or test_tpch))" "$@"
