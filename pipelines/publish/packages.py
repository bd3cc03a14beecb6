"""The `packages` table, from what the lake remembers of each config's look-up."""

import pyarrow as pa

from ..lake import Ledger
from ..lake.discovered import PACKAGES, Memory
from ..tables import PackageRow


def packages_table(ledger: Ledger) -> pa.Table:
    """In the order of the projects' names, as every table is. It names only projects that are published."""
    published = {name for name, state in ledger.projects.items() if not state.retired}
    rows = [
        (project if project in published else None, *rest)
        for owned in (Memory(ledger.lake.storage).recall(PACKAGES) or {}).values()
        for project, *rest in owned
        if project in published or rest[-1]
    ]
    rows.sort(key=lambda row: (row[0] is None, row[0] or "", row[1]))
    columns = {name: [row[index] for row in rows] for index, name in enumerate(PackageRow.schema.names)}
    return pa.Table.from_pydict(columns, schema=PackageRow.schema)
