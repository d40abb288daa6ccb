import csv
import io
import json

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from groundlink.files.columns import records
from groundlink.files.exports import csv_bytes, json_bytes

ROWS = st.lists(
    st.tuples(
        st.floats(-1e11, 1e11) | st.just(float("nan")),
        st.integers(-(10**12), 10**12),
        st.text("aé☃ ,;\"'=+-@\\\t\r\n\0", max_size=6),
        st.integers(-(10**11), 7 * 10**12),
        st.booleans(),
    ),
    max_size=6,
)


def block(rows):
    kinds = {"x_deg": float, "count": int, "name": object, "time": "datetime64[ms]", "flag": bool}
    return {
        name: np.array([row[i] for row in rows], kind)
        for i, (name, kind) in enumerate(kinds.items())
    }


@given(ROWS, ROWS)
def test_the_standard_library_reads_back_what_was_written(first, second):
    blocks, expected = [block(first), block(second)], list(records(block(first + second)))
    assert json.loads(b"".join(json_bytes(blocks))) == expected
    reader = csv.DictReader(io.StringIO(b"".join(csv_bytes(blocks)).decode(), newline=""))
    assert reader.fieldnames == list(blocks[0])
    for row, record in zip(reader, expected, strict=True):
        assert (float(row["x_deg"]) if row["x_deg"] else None) == record["x_deg"]
        assert (int(row["count"]), row["time"]) == (record["count"], record["time"])
        assert row["flag"] == json.dumps(record["flag"])
        assert record["name"].replace("\0", " ") in (row["name"], row["name"][1:])
        assert not row["name"].startswith(("=", "+", "-", "@", "\t", "\r"))
