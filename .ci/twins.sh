#!/usr/bin/env bash
# ./dev twins [OPTIONS]
. .ci/setup.sh
need_packages servers
need_python servers
need_build ""
exec python -m twins.run "$@"
