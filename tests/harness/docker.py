"""Runs the docker command, and other programs whose failure should fail the test."""

import os
import subprocess
from collections.abc import Mapping


def run(*command: object, env: Mapping[str, str] = {}) -> str:
    """Run a program that must succeed, and return its output without the last newline."""
    words = [str(word) for word in command]
    done = subprocess.run(
        words, env=os.environ | dict(env), stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    if done.returncode:
        raise AssertionError(f"{' '.join(words)}\n{done.stdout[-4000:]}{done.stderr[-4000:]}")
    return done.stdout.rstrip("\n")


def docker(*arguments: object) -> str:
    return run("docker", *arguments)


def compose_command() -> list[str]:
    """Return the Compose command: Docker's plugin, or the older program that Debian 12 has."""
    plugin = subprocess.run(["docker", "compose", "version"], capture_output=True)
    return ["docker-compose"] if plugin.returncode else ["docker", "compose"]
