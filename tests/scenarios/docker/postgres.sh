#!/usr/bin/env bash
# Makes the cluster on the first start, runs the initial SQL files, and serves.
set -euo pipefail
PATH=$(echo /usr/lib/postgresql/*/bin):$PATH
export PGDATA=/var/lib/postgresql/data
if [[ ! -e $PGDATA/PG_VERSION ]]; then
    initdb --no-sync --encoding UTF8 --auth-host scram-sha-256 --pwfile <(echo "$POSTGRES_PASSWORD")
    echo 'host all all all scram-sha-256' >>"$PGDATA/pg_hba.conf"
    pg_ctl start --options "-c listen_addresses=''"
    createdb "$POSTGRES_DB"
    for file in /docker-entrypoint-initdb.d/*.sql; do
        psql --set ON_ERROR_STOP=1 --file "$file" "$POSTGRES_DB"
    done
    pg_ctl stop
fi
exec postgres -c listen_addresses='*'
