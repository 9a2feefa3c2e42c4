#!/bin/bash
# The image's health check: whether /ready answers 200. It saves the image an HTTP client.
set -eu
exec 3<>"/dev/tcp/127.0.0.1/${PGWEIR_METRICS_LISTEN##*:}"
printf 'GET /ready HTTP/1.0\r\n\r\n' >&3
read -r _ status _ <&3
[[ $status == 200 ]]
