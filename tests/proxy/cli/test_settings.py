"""The command line, the environment and the settings file."""

import json
import re

import pytest

from harness.proxy import pgweir
from harness.system import ROOT

GROUPED = "SELECT item, sum(cost) FROM receipts GROUP BY item"


@pytest.fixture
def run(shop, policies, tmp_path):
    """run(ini, *arguments) runs pgweir in another folder than that of the file and the policies."""
    (tmp_path / "etc").mkdir()
    (tmp_path / "etc/shop.pgn").write_text(policies())

    def run(ini, command="check", *arguments, encoding="utf-8", **options):
        ini = ini.replace("URL", shop.url())
        (tmp_path / "etc/pgweir.ini").write_bytes(ini.encode(encoding))
        return pgweir(command, "-c", "etc/pgweir.ini", *arguments, cwd=tmp_path, **options)

    return run


CLEAN = "[pgweir]\nbackend = URL\npolicy = shop.pgn\n"


@pytest.mark.parametrize(
    ("ini", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("\n", "\r\n"), "utf-16"),
        (CLEAN.replace("\n", "\r").strip(), "utf-8"),
        ("\n[ PGWeir ] ; all\n\tBACKEND\t=\tURL\n\n    Policy='shop.pgn'  # ours\n", "utf-8"),
        (f"# {'x' * 9000}\nbackend = URL\npolicy = {'./' * 900}shop.pgn", "utf-8"),
        (f"[pgweir]\npolicy = shop.pgn\n[Database {'n' * 60}]\nbackend = URL\n", "utf-8"),
    ],
    ids=["mark", "utf-16", "carriage returns", "case and blanks", "long lines", "long name"],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(run, ini, encoding):
    done = run(ini, encoding=encoding)
    assert (done.returncode, done.stderr) == (0, "")
    assert "ok, 2 policies" in done.stdout


@pytest.mark.parametrize(
    ("ini", "complaint"),
    [
        (
            CLEAN + "polcy = more.pgn",
            r'ini:4: unknown setting "polcy"\nhint: Did you mean "policy"',
        ),
        (CLEAN + "policy more.pgn", r"ini:4: expected"),
        (CLEAN + "backend = URL", r"ini:4: backend is set twice"),
        (CLEAN + "[databases]", r"ini:4: unknown section \[databases\]"),
        (CLEAN + "[database b]", r"ini:4: no backend is set"),
        (CLEAN + "[database b]\nworkers = 2", r"ini:5: workers belongs under \[pgweir\]"),
        (CLEAN + "workers = many", r"ini:4: workers must be a whole number"),
        (CLEAN + "max_connections = 0", r"ini:4: max_connections must be between 1 and"),
        (CLEAN + "cache_bytes = 3 parsecs", r"ini:4: cache_bytes must be a size"),
        (CLEAN + "notices = maybe", r"ini:4: notices must be on or off"),
        (CLEAN + "strategy = best", r"ini:4: .*one of: auto full-push"),
        (CLEAN + "tls_mode = required", r"no tls_certificate"),
        (CLEAN + "listen = localhost", r"does not end in a port"),
        ("backend = URL\npolicy =\n", r"no policy is set"),
        ("backend = mysql://x\npolicy = shop.pgn\n", r"known scheme"),
    ],
)
def test_a_mistake_is_named_with_its_line(run, ini, complaint):
    done = run(ini)
    assert done.returncode == 1
    assert re.search(complaint, done.stderr), done.stderr


@pytest.mark.parametrize(
    "line",
    [
        "backend = postgres://u:hunter2%zz@127.0.0.1:1/d",
        "backend = postgres://u:hunter2@127.0.0.1:1/d",
        "backend = postgres://u:hunter2@[/d",
        "backend = postgres://u:hunter2/x@127.0.0.1:1/d",
        "backend = postgres://u:x@hunter2@127.0.0.1:1/d",
        "backend postgres://u:hunter2@127.0.0.1:1/d",
    ],
)
def test_no_error_shows_a_password(run, line):
    done = run(f"policy = shop.pgn\n{line}")
    assert (done.returncode, "hunter2" in done.stdout + done.stderr) == (1, False)


def test_a_flag_beats_a_variable_which_beats_the_file(run):
    def strategy(*flags, **env):
        done = run(CLEAN + "strategy = logical", "explain", "--json", *flags, GROUPED, env=env)
        return json.loads(done.stdout)["strategy"]

    assert strategy() == strategy(PGWEIR_STRATEGY="") == "logical"
    assert strategy(PGWEIR_STRATEGY="partial-push") == "partial-push"
    assert strategy("--strategy=full-push", PGWEIR_STRATEGY="partial-push") == "full-push"


def test_a_variable_can_name_one_database(run, shop):
    ini = "[database my-shop]\npolicy = shop.pgn"
    assert run(ini, env={"PGWEIR_DATABASE_MY_SHOP_BACKEND": shop.url()}).returncode == 0


def test_explain_shows_policies_strategy_and_sql_that_runs(run, shop):
    explained = json.loads(run(CLEAN, "explain", "--json", "-", stdin=GROUPED).stdout)
    assert [(p["name"], p["resolution"]) for p in explained["policies"]] == [("cheap", "REMOVE")]
    assert sorted(shop.run(explained["sql"])) == ["tea|3", "train|80"]
    assert "policy: cheap (REMOVE)\n  strategy: " in run(CLEAN, "explain", GROUPED).stdout
    assert "sent unchanged" in run(CLEAN, "explain", "-- a comment\nTABLE notes").stdout
    refused = run(CLEAN, "explain", "--json", "DO ''")
    assert (refused.returncode, json.loads(refused.stdout)["outcome"]) == (1, "refused")


@pytest.mark.parametrize(
    "arguments",
    [[], ["frob"], ["serve", "--lisen", "1"], ["serve", "--listen"], ["explain"], ["check", "x"]],
)
def test_a_wrong_command_line_says_so(arguments):
    done = pgweir(*arguments)
    assert (done.returncode, done.stdout, bool(done.stderr)) == (2, "", True)


def test_passwd_wants_a_password():
    assert pgweir("passwd", 'a"b', stdin="x").stdout.startswith('"a""b" "SCRAM-SHA-256$4096:')
    assert pgweir("passwd", "ann", stdin="\n").returncode == 1


def test_the_manual_lists_each_setting_of_the_help_with_its_default():
    assert re.fullmatch(r"pgweir \d+\.\d+\.\d+\n", pgweir("--version").stdout)
    flags = re.findall(r"^  --([a-z-]+) .*?(?:\((\S+)\))?$", pgweir("--help").stdout, re.MULTILINE)
    manual = (ROOT / "docs/settings.md").read_text()
    rows = re.findall(r"^\| `([a-z_]+)` \| `?([^ `|]*)`? ?\|", manual, re.MULTILINE)
    assert sorted(rows) == sorted((flag.replace("-", "_"), default) for flag, default in flags)
