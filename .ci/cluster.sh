#!/usr/bin/env bash
# ./dev test cluster [PYTEST ARGUMENTS]
# Runs DataFusion's cases and TPC-H on a Ballista cluster, and kills an executor. The first run
# compiles Ballista, which takes a quarter of an hour of one core.
. .ci/setup.sh
target=${CARGO_TARGET_DIR:-$PWD/build-cluster}
rust=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' docker/ballista/Cargo.toml)

has_rust() {
    local version
    version=$(cargo --version 2>/dev/null | cut -d' ' -f2) &&
        printf '%s\n' "$rust" "$version" | sort --version-sort --check=quiet
}

# Debian's Rust is too old for Ballista, so a missing one comes from conda-forge.
export PATH=$target/rust/bin:$PATH
if ! has_rust; then
    command -v micromamba >/dev/null ||
        die "the cluster's tests need Rust $rust or later, or micromamba to install it"
    say "Installing Rust in $target/rust"
    quietly micromamba create --yes --no-rc --prefix "$target/rust" \
        --override-channels --channel conda-forge "rust>=$rust"
fi
need_packages build cluster

say "Building docker/ballista"
quietly cargo build --locked --manifest-path docker/ballista/Cargo.toml --target-dir "$target"

export TEST_BALLISTA=$target/debug/ballista-front
exec bash .ci/test.sh backends -k \
    "test_cluster or (datafusion and (test_shared_cases or test_tpch))" "$@"
