"""Where the wheels of .ci/requirements/drivers.txt keep the libraries that the proxy loads."""

import importlib.util
import sysconfig
from pathlib import Path
from urllib.parse import quote


def _module_path(name: str) -> Path:
    spec = importlib.util.find_spec(name)
    assert spec and spec.origin
    return Path(spec.origin)


FLIGHT_DRIVER = _module_path("adbc_driver_flightsql").with_name("libadbc_driver_flightsql.so")


def duckdb_url(path: Path) -> str:
    """The wheel's extension module holds all of libduckdb, but needs Python's library first."""
    python = Path(sysconfig.get_config_var("LIBDIR"), sysconfig.get_config_var("INSTSONAME"))
    return f"duckdb://{quote(str(path))}?driver={_module_path('_duckdb')}&preload={python}"
