"""What the columns promise besides the right answer: reuse, cheap updates, and safety among threads."""

import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from rankfill._app.errors import InvalidInputError
from rankfill._app.serving.filters import PropertyColumns, mask_cache, parse_filter

LAMP = (1, ("sale",), {"price": 10, "brand": "Acme", "colours": ["red", "blue", "red"]})
DESK = (2, (), {"price": 30.0, "brand": "Zenith"})


@pytest.fixture
def columns():
    columns = PropertyColumns()
    columns.update([LAMP, DESK], 4)
    return columns


def kept(columns, text):
    return np.flatnonzero(columns.matches(parse_filter(text))).tolist()


def test_a_mask_is_read_only_and_the_same_object_until_its_content_changes(columns):
    cheap = parse_filter("price < 20")
    mask = columns.matches(cheap)
    assert not mask.flags.writeable
    for row in [LAMP, (2, ("new",), {"price": 30.0}), (2, (), {"price": 40})]:
        columns.update([row], 4)
        assert columns.matches(cheap) is mask
    columns.update([(2, (), {"price": 5})], 4)
    assert columns.matches(cheap).tolist() == [False, True, True, False]
    assert mask.tolist() == [False, True, False, False]


def test_only_a_change_to_a_column_that_it_reads_has_a_filter_evaluated_again(columns, monkeypatch):
    assert kept(columns, "price < 20 AND 'sale' IN tags") == [1]
    columns.update([LAMP, (2, (), {"brand": "Other", "price": 30.0})], 4)
    monkeypatch.delattr("rankfill._app.serving.filters.column.Column.within")
    assert kept(columns, "price < 20 AND 'sale' IN tags") == [1]


def test_the_cache_lets_go_of_old_masks(columns):
    first = columns.matches(parse_filter("price > 0.5"))
    for bound in range(mask_cache.MAX_MASKS):
        columns.matches(parse_filter(f"price > {bound}"))
    assert columns.matches(parse_filter("price > 0.5")) is not first


def test_a_value_that_changes_only_its_type_has_changed(columns):
    columns.update([(0, (), {"flag": 7})], 4)  # With no number at all, 1 would be read as true.
    for value, number in [(1, [3]), (True, []), (1.0, [3]), (1, [3])]:
        columns.update([(3, (), {"flag": value})], 4)
        assert kept(columns, "flag = 1") == number
        assert type(columns.properties_of(3)["flag"]) is type(value)


def test_a_nan_passes_no_comparison_and_disturbs_no_other_item(columns):
    columns.update([(3, (), {"price": float("nan")})], 4)
    assert kept(columns, "price != 0") == [1, 2]
    assert kept(columns, "price IS NOT NULL") == [1, 2, 3]


def test_an_unknown_name_is_located_and_a_close_one_suggested(columns):
    with pytest.raises(InvalidInputError, match=r"position 16, .* `PRIZE`\. Did you mean `price`\?"):
        kept(columns, "brand = 'a' OR PRIZE < 3")
    with pytest.raises(InvalidInputError, match=r"no item has the property `weight`\.$"):
        kept(columns, "weight < 3")


def test_a_name_goes_with_the_last_item_that_has_it_but_tags_stay(columns):
    assert kept(columns, "'red' IN colours") == [1]
    columns.update([(1, (), {})], 4)
    assert kept(columns, "'sale' IN tags") == []
    with pytest.raises(InvalidInputError, match="no item has"):
        kept(columns, "'red' IN colours")
    columns.update([(3, (), {"colours": ["red"]})], 4)
    assert kept(columns, "'red' IN colours") == [3]


def test_an_update_whose_rows_fail_changes_nothing_and_can_be_repeated(columns):
    def interrupted():
        yield 2, (), {"price": 1}
        raise ConnectionError

    with pytest.raises(ConnectionError):
        columns.update(interrupted(), 4)
    assert columns.properties_of(2) == DESK[2]
    columns.update([(2, (), {"price": 1})], 4)
    assert kept(columns, "price < 20") == [1, 2]


def test_a_caller_cannot_change_what_is_kept(columns):
    columns.properties_of(1)["colours"].clear()
    assert columns.properties_of(1) == LAMP[2]


def test_groups_are_each_items_distinct_values(columns):
    assert columns.groups("brand", np.array([2, 1, 3, 99])) == [("Zenith",), ("Acme",), (), ()]
    assert columns.groups("colours", [1, 2]) == [("red", "blue"), ()]
    assert columns.groups("tags", [1, 2]) == [("sale",), ()]
    with pytest.raises(InvalidInputError, match=r"cap .* Did you mean `brand`"):
        columns.groups("brands", [])


def test_groups_are_equal_where_a_filter_finds_them_equal(columns):
    columns.update([(key, (), {"x": value}) for key, value in enumerate([1, 1.0, True, "1"])], 4)
    whole, real, boolean, text = columns.groups("x", range(4))
    assert whole == real
    assert len({whole, boolean, text}) == 3


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_changing_or_adding_an_item_copies_no_column():
    columns, size = PropertyColumns(), 50_000
    columns.update(((key, (), {"sku": f"s{key}"}) for key in range(size)), size)
    columns.update([], size + 1)  # Room is made in large steps.
    for key in [*range(20), size + 1]:
        assert peak_bytes(lambda key=key: columns.update([(key, (), {"sku": "new"})], size)) < size
    assert kept(columns, "sku = 'new'") == [*range(20), size + 1]


def test_a_rare_property_takes_no_room_for_the_items_without_it():
    columns, size = PropertyColumns(), 1_000_000
    columns.update([], size)
    rows = [(key, (), {f"rare {key}": key}) for key in range(0, size, 2000)]
    assert peak_bytes(lambda: columns.update(rows, size)) < 5000 * len(rows)
    assert kept(columns, '"rare 998000" > 0') == [998_000]


def test_readers_never_see_half_of_an_update():
    columns, done, started = PropertyColumns(), threading.Event(), threading.Barrier(3)
    columns.update([(0, (), {"a": 0, "b": 0})], 1)
    agree = parse_filter("a = 0 AND b = 0 OR a = 1 AND b = 1")

    def read():
        started.wait()
        whole = True
        while whole and not done.is_set():
            whole = columns.matches(agree).all()
        return whole

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    with ThreadPoolExecutor(2) as pool:
        readers = [pool.submit(read) for _ in range(2)]
        try:
            started.wait()
            for step in range(1, 200):
                columns.update(
                    [(key, (), {"a": step % 2, "b": step % 2}) for key in (step // 2, step)], step + 1
                )
        finally:
            done.set()
            sys.setswitchinterval(interval)
    assert all(reader.result() for reader in readers)
