"""A Ballista cluster on loopback: a scheduler and two executors of docker/ballista.

./dev test cluster builds that program and names it in $TEST_BALLISTA. The tests of DataFusion then
run on a cluster.
"""

import os
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from harness.system import HOST, free_port, is_listening, wait_for

PROGRAM = os.environ.get("TEST_BALLISTA", "")
EXECUTORS = 2


class Cluster:
    """Serves each TABLE.parquet of a folder, and the views that these statements create."""

    def __init__(self, data: Path, views: Sequence[str] = ()) -> None:
        self.script = [
            f"CREATE EXTERNAL TABLE \"{file.stem}\" STORED AS PARQUET LOCATION '{file}'"
            for file in sorted(data.glob("*.parquet"))
        ] + list(views)
        self.port = free_port()
        self.scratch = tempfile.TemporaryDirectory(prefix="pgweir-cluster-")
        self.folder = Path(self.scratch.name)
        self.processes: list[subprocess.Popen[bytes]] = []
        self.executors: list[subprocess.Popen[bytes]] = []

    def _start(self, port: int, role: str, *options: object) -> subprocess.Popen[bytes]:
        log = self.folder / f"{role}-{port}.log"
        command = [PROGRAM, role, *options, "--bind-port", port]
        command += ["--bind-host", HOST, "--external-host", HOST]
        with log.open("wb") as out:
            process = subprocess.Popen([str(word) for word in command], stdout=out, stderr=out)
        self.processes.append(process)

        def ready() -> bool:
            if process.poll() is not None:
                raise RuntimeError(f"the {role} did not start:\n{log.read_text()[-2000:]}")
            return is_listening(port)

        wait_for(ready, f"the {role} to listen", 120)
        return process

    def add_executor(self) -> None:
        options = ["--scheduler-host", HOST, "--scheduler-port", self.port]
        options += ["--bind-grpc-port", free_port(), "--vcores", 2]
        options += ["--work-dir", tempfile.mkdtemp(dir=self.folder)]
        options += ["--executor-heartbeat-interval-seconds", 1]
        self.executors.append(self._start(free_port(), "executor", *options))

    def __enter__(self) -> Self:
        tables = self.folder / "tables.sql"
        tables.write_text(";\n".join(self.script))
        quick = ["--executor-timeout-seconds", 10, "--expire-dead-executor-interval-seconds", 1]
        try:
            self._start(self.port, "scheduler", tables, *quick)
            for _ in range(EXECUTORS):
                self.add_executor()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.processes:
            process.kill()
            process.wait()
        self.scratch.cleanup()
