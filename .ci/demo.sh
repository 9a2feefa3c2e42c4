#!/usr/bin/env bash
# ./dev demo
. .ci/setup.sh
need_packages servers
need_python servers
need_build ""
exec python -m scenarios.demo
