#!/usr/bin/env bash
# ./dev build [engines] [VARIANT]
. .ci/setup.sh
if [[ ${1:-} == engines ]]; then
    need_packages servers
    need_python drivers
    shift
fi
need_build "$@"
