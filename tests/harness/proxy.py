"""The pgweir binary: its one-shot commands, and a running proxy. $TEST_BINARY names it."""

import os
import re
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Self

from harness.client import Endpoint
from harness.system import HOST, ROOT, free_port, is_listening, wait_for

BINARY = Path(os.environ.get("TEST_BINARY", ROOT / "build/pgweir")).resolve()
SANITIZER_REPORT = re.compile(r"(ERROR|WARNING): \w+Sanitizer|: runtime error: ")


class StartError(RuntimeError):
    """The proxy exited before it began to listen. The exception's text is its log."""


def environment(extra: Mapping[str, str]) -> dict[str, str]:
    """Return our environment plus `extra`, without the PG* variables of whoever runs the tests."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PG")}
    return {"UBSAN_OPTIONS": "print_stacktrace=1"} | kept | dict(extra)


def pgweir(
    *arguments: object, env: Mapping[str, str] = {}, stdin: str = "", cwd: Path | None = None
) -> subprocess.CompletedProcess[str]:
    """Run a command to its end. It may fail, but not crash."""
    done = subprocess.run(
        [str(BINARY), *map(str, arguments)],
        env=environment(env),
        input=stdin,
        cwd=cwd,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=300,
    )
    if done.returncode < 0 or SANITIZER_REPORT.search(done.stderr):
        raise AssertionError(f"pgweir crashed with status {done.returncode}:\n{done.stderr}")
    return done


class Proxy(Endpoint):
    """`pgweir serve` on a free port. Clients log in as "agent" unless told otherwise.

    backend   a database, a URL, or None when `ini` or `env` names the backends
    policies  PGN text, the path of a file or a folder, or None for no --policy
    ini       the text of a settings file; `files` are written beside it and the policies

    As a context manager it starts, and at the end it stops and fails on an unclean exit or a
    sanitizer's report.
    """

    def __init__(
        self,
        backend: Endpoint | str | None,
        policies: str | Path | None,
        *flags: object,
        ini: str | None = None,
        env: Mapping[str, str] = {},
        files: Mapping[str, str | bytes] = {},
    ) -> None:
        name = backend.name if isinstance(backend, Endpoint) else "postgres"
        super().__init__(free_port(), name, "agent")
        self.folder = Path(tempfile.mkdtemp(prefix="pgweir-proxy-"))
        self.log_path, self.ini_path = self.folder / "pgweir.log", self.folder / "pgweir.ini"
        self.policy_path = policies if isinstance(policies, Path) else self.folder / "test.pgn"
        self.env, self.options = env, [str(flag) for flag in flags]
        self._write(policies if isinstance(policies, str) else None, ini)
        for file, content in files.items():
            path = self.folder / file
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            path.chmod(0o600)
        if backend is not None:
            self.options += ["--backend", backend if isinstance(backend, str) else backend.url()]
        if policies is not None:
            self.options += ["--policy", str(self.policy_path)]
        if ini is not None:
            self.options += ["-c", str(self.ini_path)]
        self.launcher: list[str] = []  # a command that becomes the proxy, such as prlimit
        self.process: subprocess.Popen[bytes]

    def _write(self, policies: str | None, ini: str | None) -> None:
        for path, text in ((self.policy_path, policies), (self.ini_path, ini)):
            if text is not None:
                draft = path.with_suffix(".draft")
                draft.write_text(text)
                draft.replace(path)

    def __enter__(self) -> Self:
        try:
            for tries_left in (2, 1, 0):
                try:
                    self._start()
                    break
                except StartError as error:
                    # Another process may take a free port first.
                    if not tries_left or "already in use" not in str(error):
                        raise
                    self.port = free_port()
        except BaseException:
            shutil.rmtree(self.folder)
            raise
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.stop()
        finally:
            shutil.rmtree(self.folder)

    def _start(self) -> None:
        command = [str(BINARY), "serve", "--listen", f"{HOST}:{self.port}", *self.options]
        with self.log_path.open("wb") as log:
            self.process = subprocess.Popen(
                self.launcher + command,
                env=environment(self.env),
                cwd=self.folder,
                stdout=log,
                stderr=log,
            )

        def ready() -> bool:
            if self.process.poll() is not None:
                raise StartError(self.log)
            return is_listening(self.port)

        try:
            wait_for(ready, "pgweir to listen", 120)
        except BaseException:
            self.process.kill()
            self.process.wait()
            raise

    def stop(self) -> None:
        """Close the clients that were opened here, end the proxy, and check how it ended."""
        self.disconnect()
        self.process.terminate()
        try:
            status = self.process.wait(60)
        except subprocess.TimeoutExpired:
            self.process.kill()
            status = self.process.wait()
        log = self.log
        if report := SANITIZER_REPORT.search(log):
            raise AssertionError(f"a sanitizer reported:\n{log[report.start() :][:6000]}")
        if status != 0:
            raise AssertionError(f"pgweir ended with status {status}:\n{log[-3000:]}")

    def crash_and_restart(self) -> None:
        """Kill the proxy without warning, and start it again as it was."""
        self.process.kill()
        self.process.wait()
        self._start()

    @property
    def log(self) -> str:
        """Return what the proxy has written to standard output and standard error so far."""
        return self.log_path.read_text(errors="replace")

    def wait_for_log(self, pattern: str, after: int = 0, seconds: float = 30) -> str:
        """Wait for a matching log line and return it. The first `after` characters are skipped."""
        line = re.compile(f"^.*(?:{pattern}).*$", re.MULTILINE)
        try:
            return wait_for(lambda: line.search(self.log[after:]), repr(pattern), seconds)[0]
        except TimeoutError as error:
            raise AssertionError(f"{error} in the log:\n{self.log[after:][-3000:]}") from None

    def reload(self, policies: str | None = None, ini: str | None = None) -> str:
        """Replace the given files, send SIGHUP, and return the line that logs the outcome."""
        self._write(policies, ini)
        seen = len(self.log)
        self.process.send_signal(signal.SIGHUP)
        return self.wait_for_log("reloaded|reload failed", seen)

    def command(
        self, name: str, *arguments: object, stdin: str = ""
    ) -> subprocess.CompletedProcess[str]:
        """Run `pgweir check` or `pgweir explain` with this proxy's options."""
        return pgweir(name, *self.options, *arguments, env=self.env, stdin=stdin, cwd=self.folder)
