#!/usr/bin/env bash
# ./dev bench [NAME...] [OPTIONS]
. .ci/setup.sh
need_packages servers backends bench
need_python servers test backends bench
need_build ""
exec python -m bench "$@"
