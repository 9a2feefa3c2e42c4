#!/usr/bin/env bash
# ./dev package: builds the Debian package into build-package/.
. .ci/setup.sh
need_packages build package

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
