"""A client of the proxy's HTTP endpoints."""

import urllib.error
import urllib.request

from harness.system import HOST, free_port


class Endpoints:
    """Start the proxy with `flags`. Indexing gives a metric, named without its prefix."""

    def __init__(self) -> None:
        self.port = free_port()
        self.flags = "--metrics-listen", self.port

    def get(self, path: str) -> tuple[int, str]:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(f"http://{HOST}:{self.port}{path}", timeout=30) as reply:
                return reply.status, reply.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, ""

    def __getitem__(self, name: str) -> int:
        lines = [line.rsplit(" ", 1) for line in self.get("/metrics")[1].splitlines()]
        return int(dict(lines)[f"pgweir_{name}"])
