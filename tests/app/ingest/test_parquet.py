"""What only Parquet has: checksums, old kinds of time, maps and decimals."""

from datetime import datetime
from decimal import Decimal

import pyarrow as pa

from rankfill._app.ingest.writers import file_of_ratings
from tests.support.files import parquet, read, read_events, read_items, refusal, utc


def test_a_page_that_fails_its_checksum_is_refused():
    plain = {"compression": "none", "use_dictionary": False, "write_statistics": False}
    file = parquet({"user": ["ada"], "item": ["kettle"], "rating": [4]}, write_page_checksum=True, **plain)
    assert read(file).rows == [("ada", "kettle", 4)]
    assert "damaged" in refusal(file.replace(b"kettle", b"nettle"))


def test_our_own_export_has_checksums():
    file = b"".join(file_of_ratings([(["ada"], ["kettle"], [4.0], [0])], "parquet"))
    assert "damaged" in refusal(file.replace(b"kettle", b"nettle"))


def test_int96_times_do_not_wrap_round():
    times = pa.array([datetime(1500, 1, 2), datetime(9999, 12, 31)], pa.timestamp("us"))
    file = parquet(
        {"user": ["u", "v"], "item": ["a", "a"], "timestamp": times}, use_deprecated_int96_timestamps=True
    )
    assert read_events(file).times == [utc(1500, 1, 2), utc(9999, 12, 31)]


def test_a_map_gives_a_property_for_each_key():
    maps = pa.array([[("colour", "red"), ("fit", "slim")], [], None], pa.map_(pa.string(), pa.string()))
    for name, prefix in [("properties", ""), ("attributes", "attributes.")]:
        reading = read_items(parquet({"id": ["a", "b", "c"], name: maps}), properties=["all"])
        assert reading.properties == [{f"{prefix}colour": "red", f"{prefix}fit": "slim"}, {}, {}]


def test_decimals_keep_their_value_and_lose_their_scale():
    def column(*texts):
        return pa.array(map(Decimal, texts), pa.decimal128(38, 10))

    long = "12345678901234567890123"
    file = parquet({"user": column("0", long), "item": column("42", "1.5"), "rating": column("4.5", "0")})
    assert read(file).rows == [("0", "42", 4.5), (long, "1.5", 0)]
    file = parquet({"id": ["a", "b", "c"], "code": column("9.5", "9007199254740993", long)})
    assert [each["code"] for each in read_items(file, properties=["all"]).properties] == [
        9.5,
        2**53 + 1,
        long,
    ]
