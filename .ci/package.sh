#!/usr/bin/env bash
# ./dev package [engines]: builds the Debian package into build-package/. With "engines" it can reach
# DuckDB and DataFusion, which takes a header from PyPI.
. .ci/setup.sh
need_packages build package
if [[ ${1:-} == engines ]]; then
    need_packages drivers
    need_python drivers
    ADBC_INCLUDE=$(echo "$venv"/lib/python*/site-packages/adbc_driver_manager)
    export ADBC_INCLUDE
fi

# dpkg-buildpackage litters the tree and its parent, so it gets a copy.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/pgweir"
tar --create --exclude='./build*' --exclude='./.*' . | tar --extract --directory "$scratch/pgweir"

say "Building the package"
(cd "$scratch/pgweir" && quietly dpkg-buildpackage --build=binary --no-sign)
mkdir -p build-package
cp "$scratch"/pgweir_*.deb build-package/
ls build-package/*.deb
