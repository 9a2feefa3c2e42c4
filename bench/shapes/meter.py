"""The CPU time that a statement costs the backend. Other load on the machine hardly changes it."""

import select
import time
from dataclasses import dataclass
from pathlib import Path

from psycopg import pq

from harness.client import DENIALS, Client

ANSWERED, TIMED_OUT, FAILED = "answered", "timed out", "failed"


@dataclass(frozen=True)
class Run:
    outcome: str  # ANSWERED, TIMED_OUT, FAILED, "refused" or "stopped"
    seconds: float
    rows: int = 0
    message: str = ""


class Meter:
    """Measures one connection's backend, which must use no parallel workers."""

    def __init__(self, client: Client) -> None:
        self.conn = client.conn
        self.process = Path("/proc", client.run("SELECT pg_backend_pid()")[0])

    def _used(self) -> float:
        return int((self.process / "schedstat").read_text().split()[0]) / 1e9

    def _used_once_idle(self) -> float:
        """The kernel's count for a running process can be a whole tick behind."""
        while (self.process / "stat").read_text().rpartition(") ")[2][0] == "R":
            time.sleep(0.0002)
        return self._used()

    def run(self, sql: str, limit: float) -> Run:
        """Run a statement, and cancel it once it has used `limit` seconds."""
        began, cancelled = self._used_once_idle(), False
        self.conn.send_query(sql.encode())
        while self.conn.is_busy():
            select.select([self.conn.socket], [], [], 0.05)
            self.conn.consume_input()
            if not cancelled and self.conn.is_busy() and self._used() - began > limit:
                self.conn.get_cancel().cancel()
                cancelled = True
        [result] = iter(self.conn.get_result, None)
        seconds = self._used_once_idle() - began
        if cancelled:
            return Run(TIMED_OUT, seconds)
        if result.status != pq.ExecStatus.FATAL_ERROR:
            return Run(ANSWERED, seconds, result.ntuples)
        message = (result.error_field(pq.DiagnosticField.MESSAGE_PRIMARY) or b"").decode()
        denials = (kind for start, kind in DENIALS.items() if message.startswith(start))
        return Run(next(denials, FAILED), seconds, message=message)
