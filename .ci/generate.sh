#!/usr/bin/env bash
# ./dev generate [OPTIONS]
. .ci/setup.sh
need_packages servers
need_python servers
need_build ""
exec python -m reference.run "$@"
