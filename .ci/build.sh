#!/usr/bin/env bash
# ./dev build [VARIANT]
. .ci/setup.sh
need_build "$@"
