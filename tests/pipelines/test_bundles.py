import numpy as np
import pyarrow as pa
import pytest

from bugtide.pipelines.lake.bundles import name_of, pack, unpack


@pytest.mark.parametrize(("rows", "suffix"), [(0, ".lzma"), (5, ".lzma"), (200, ".lzma"), (20_000, ".zst")])
def test_every_bit_of_a_table_comes_back(rows, suffix):
    bits = np.frombuffer(np.random.default_rng(0).bytes(8 * rows), np.float64)
    columns = {
        "any": bits,
        "odd": np.resize([np.nan, np.inf, -np.inf, -0.0, 5e-324], rows),
        "smooth": np.sqrt(np.arange(rows)),
        "gaps": pa.array(np.ones(rows), mask=np.arange(rows) % 7 == 0),
        "whole": np.arange(rows),
    }
    table = pa.table(columns)
    content = pack(
        {"one": pa.concat_tables([table.slice(0, rows // 2), table.slice(rows // 2)]), "two": table[1:]}, tight=True
    )
    assert name_of(content).endswith(suffix)
    found = unpack(content)
    for back, original in ((found["one"], table), (found["two"], table[1:])):
        assert back.schema == original.schema
        for name in columns:
            assert back[name].null_count == original[name].null_count
            assert back[name].to_numpy().tobytes() == original[name].to_numpy().tobytes()
