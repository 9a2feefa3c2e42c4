#!/usr/bin/env bash
# ./dev soak [OPTIONS]
# It leaves a JUnit file in $TEST_REPORTS, if that is set.
. .ci/setup.sh
need_packages servers
need_python servers
need_build ""
exec python -m soak.run ${TEST_REPORTS:+"--junit=$TEST_REPORTS/$build-soak.xml"} "$@"
