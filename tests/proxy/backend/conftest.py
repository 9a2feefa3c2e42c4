"""`site` is a proxy without policies, on each engine in turn, with the module's SCHEMA."""

import pytest

from proxy.backend.engines import ENGINES, loaded


def pytest_generate_tests(metafunc):
    """A module may list its own ENGINES. An engine's tests share a worker, and so a server."""
    if "engine" in metafunc.fixturenames:
        module = metafunc.module
        engines = [
            pytest.param(name, marks=pytest.mark.xdist_group(f"{module.__name__} {name}"))
            for name in getattr(module, "ENGINES", ENGINES)
        ]
        metafunc.parametrize("engine", engines, scope="module")


@pytest.fixture(scope="module")
def running(request, engine, postgres):
    with loaded(engine, request.module.SCHEMA, postgres) as proxy:
        yield proxy


@pytest.fixture
def site(running):
    seen = len(running.log)
    yield running
    running.disconnect()
    print(f"pgweir's log:\n{running.log[seen:][-4000:]}")  # pytest shows it if the test failed
    running.enforce()


@pytest.fixture
def tally(record_property):
    """tally(line) shows a figure at the end of the run."""
    return lambda line: record_property("tally", line)


def pytest_terminal_summary(terminalreporter):
    reports = [*terminalreporter.getreports("passed"), *terminalreporter.getreports("failed")]
    for line in sorted(v for r in reports for k, v in r.user_properties if k == "tally"):
        terminalreporter.write_line(line)
