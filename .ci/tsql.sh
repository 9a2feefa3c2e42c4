#!/usr/bin/env bash
# ./dev test tsql [PYTEST ARGUMENTS]
# Runs the SQL Server tests through Microsoft's ODBC driver, and then has Microsoft's parser,
# ScriptDom, read every batch that reached the stand-in.
. .ci/setup.sh

source=tests/proxy/backend/scriptdom
tools=$PWD/.cache/tsql
dotnet=$tools/sdk/lib/dotnet/dotnet
parser=$tools/parser-$(cat "$source"/* | cksum | cut -d' ' -f1)
library=mssqlcli/mssqltoolsservice/bin/Microsoft.SqlServer.TransactSql.ScriptDom.dll
export DOTNET_CLI_TELEMETRY_OPTOUT=1 DOTNET_NOLOGO=1 DOTNET_GENERATE_ASPNET_CERTIFICATE=false \
    DOTNET_SYSTEM_GLOBALIZATION_INVARIANT=1 DOTNET_CLI_HOME=$tools

# .NET comes from conda-forge, and ScriptDom from the wheel of Microsoft's mssql-cli.
need_parser() {
    [[ ! -e $parser/out/scriptdom.dll ]] || return 0
    say "Installing .NET and ScriptDom in $tools"
    if [[ ! -x $dotnet ]]; then
        command -v micromamba >/dev/null || die "./dev test tsql needs micromamba, to install .NET"
        quietly micromamba create --yes --no-rc --prefix "$tools/sdk" \
            --override-channels --channel conda-forge dotnet-sdk=10
    fi
    quietly pip download --no-deps --only-binary :all: --platform manylinux1_x86_64 \
        --dest "$tools" mssql-cli==1.0.0
    mkdir -p "$parser"
    cp "$source"/* "$parser"
    python3 -c 'import sys, zipfile; zipfile.ZipFile(sys.argv[1]).extract(*sys.argv[2:])' \
        "$tools"/mssql_cli-1.0.0-*.whl "$library" "$tools"
    quietly "$dotnet" build "$parser" --disable-build-servers --output "$parser/out" \
        "-property:ScriptDom=$tools/$library"
}

need_packages servers tsql
need_python tsql
need_parser

TEST_TSQL_BATCHES=$(mktemp -d)
trap 'rm -rf "$TEST_TSQL_BATCHES"' EXIT
export TEST_TSQL_BATCHES TEST_ODBC_DRIVER=microsoft

status=0
# The reports of ./dev test backends would be overwritten.
TEST_REPORTS='' bash .ci/test.sh backends -k "sqlserver or sql_server" \
    --numprocesses auto --maxprocesses 8 --dist loadgroup "$@" || status=1
say "Microsoft's parser"
"$dotnet" "$parser/out/scriptdom.dll" "$TEST_TSQL_BATCHES" || status=1
exit "$status"
