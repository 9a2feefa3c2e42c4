#!/usr/bin/env bash
# ./dev bench [NAME...] [OPTIONS]
. .ci/setup.sh
need_packages servers bench
need_python servers test bench
need_build ""
exec python -m bench "$@"
