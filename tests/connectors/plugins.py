"""Makes a folder of packages visible to this process for the length of a test."""

import sys
from contextlib import contextmanager
from itertools import count
from unittest import mock

from bugtide.connectors.plugins import plugin_class

_numbers = count()


@contextmanager
def on_path(folder):
    plugin_class.cache_clear()
    with mock.patch.object(sys, "path", [str(folder), *sys.path]):
        yield
    plugin_class.cache_clear()


def write_package(folder, source_type, code, group="bugtide.connectors"):
    """What an installer leaves of a package whose connector is the name `Plugin` in `code`."""
    module = f"plugin_{next(_numbers)}"
    (folder / f"{module}.py").write_text(code)
    (info := folder / f"{module}-1.0.dist-info").mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[{group}]\n{source_type} = {module}:Plugin\n")
    return module


def connector_code(fetch="yield Batch(GOOD, {})", more=""):
    return f"""
from datetime import UTC, datetime
import pyarrow as pa
from bugtide.connectors import *

GOOD = record_table({{"id": str(n), "created_at": datetime(2020, 1 + n % 12, 1 + n, tzinfo=UTC)}} for n in range(24))

class Plugin(Connector):
    settings_model = SourceSettings
    name = "odd"
    def check(self): return "fine"
    def fetch(self, cursor):
        {fetch}
    {more}
"""
