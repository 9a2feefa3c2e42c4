"""Images for the tests, made without a registry. They are kept, so a second run is quick."""

import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from harness.docker import docker
from harness.system import ROOT

RELEASE = os.environ.get("TEST_DEBIAN_RELEASE", "bookworm")


def make_base(name, folder):
    if not docker("images", "--quiet", name):
        archive = folder / "base.tar"
        slim = "--dpkgopt=force-unsafe-io"
        subprocess.run(
            ["mmdebstrap", "--quiet", "--variant=apt", slim, RELEASE, archive], check=True
        )
        docker("import", archive, name)


@pytest.fixture(scope="session")
def images(tmp_path_factory):
    """base, postgres, pgweir, and build: the stage that holds the Debian package."""
    names = SimpleNamespace(
        **{
            kind: f"pgweir-test-{kind}:{RELEASE}"
            for kind in ("base", "postgres", "build", "pgweir")
        }
    )
    make_base(names.base, tmp_path_factory.mktemp("base"))
    here = ROOT / "tests/scenarios/docker"
    database = ["--file", here / "postgres.Dockerfile", f"--build-arg=BASE={names.base}", here]
    proxy = [f"--build-arg={stage}_IMAGE={names.base}" for stage in ("BUILD", "RUNTIME")]
    proxy += ["--file", ROOT / "docker/Dockerfile", ROOT]
    with ThreadPoolExecutor() as pool:
        postgres = pool.submit(docker, "build", "--force-rm", "--tag", names.postgres, *database)
        docker("build", "--force-rm", "--tag", names.build, "--target", "build", *proxy)
        docker("build", "--force-rm", "--tag", names.pgweir, *proxy)
        postgres.result()
    return names
