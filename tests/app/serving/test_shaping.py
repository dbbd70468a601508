"""Filters, boosts, caps and diversity, through the API, on a store small enough to scan."""

import math
import random
from collections import Counter

import pytest

from tests.support.api import problem

CONDITIONS = {
    "price < 20": lambda item: item["price"] < 20,
    "price = 7": lambda item: item["price"] == 7,
    "sale = true": lambda item: item["sale"],
    "brand IN ('b1', 'b2')": lambda item: item.get("brand") in ("b1", "b2"),
    "brand IS NULL": lambda item: "brand" not in item,
    "'l' IN sizes OR NOT price < 45": lambda item: "l" in item.get("sizes", ()) or item["price"] >= 45,
}
PEOPLE = [{"user": "u1"}, {"user": "u6"}, {}, {"events": [{"item": "i3"}, {"item": "i130"}]}]


def ask(client, **body):
    return client.call("POST", "/v1/recommendations", body)["items"]


def similar(client, **params):
    return client.call("GET", "/v1/items/i1/similar", **params)["items"]


def capped(entries, name, most):
    shown = Counter()
    for entry in entries:
        values = entry["properties"].get(name, [])
        values = values if isinstance(values, list) else [values]
        if all(shown[value] < most for value in values):
            shown.update(values)
            yield entry


@pytest.mark.slow
def test_filtered_boosted_and_capped_lists_equal_a_scan_of_the_catalogue(shop):
    generator = random.Random(0)
    for _ in range(60):
        who = generator.choice(PEOPLE) | {"order": generator.choice(["relevance", "trending"])}
        kept = generator.sample(list(CONDITIONS), generator.randint(0, 2))
        boosts = {
            text: generator.choice([1e-9, 0.3, 1, 2.5, 1e9])
            for text in generator.sample(list(CONDITIONS), generator.randint(0, 3))
        }
        cap, offset, k = (
            generator.choice([None, 1, 4]),
            generator.choice([0, 0, 7, 60]),
            generator.randint(1, 70),
        )

        scan = ask(shop, **who, k=1000, with_properties=True)
        assert len(scan) >= 130
        scan = [entry for entry in scan if all(CONDITIONS[text](entry["properties"]) for text in kept)]
        for entry in scan:
            entry["score"] *= math.prod(
                factor for text, factor in boosts.items() if CONDITIONS[text](entry["properties"])
            )
        scan.sort(key=lambda entry: -entry["score"])
        expected = list(capped(scan, "brand", cap or math.inf))[offset : offset + k]

        listed = ask(
            shop,
            **who,
            k=k,
            offset=offset,
            filter=" AND ".join(f"({text})" for text in kept) or None,
            boost=[{"filter": text, "factor": factor} for text, factor in boosts.items()],
            cap=cap and f"brand:{cap}",
        )
        assert [entry["item"] for entry in listed] == [entry["item"] for entry in expected]
        scores = [entry["score"] for entry in expected]
        assert [entry["score"] for entry in listed] == pytest.approx(scores, rel=1e-5, abs=0)


@pytest.mark.parametrize(("name", "most"), [("brand", 1), ("sizes", 3), ("sale", 2), ("price", 1)])
def test_similar_items_take_a_filter_and_a_cap(shop, name, most):
    scan = [
        entry for entry in similar(shop, k=1000, with_properties=True) if entry["properties"]["price"] < 30
    ]
    listed = similar(shop, k=20, filter="price < 30", cap=f"{name}:{most}", with_properties=True)
    assert listed == list(capped(scan, name, most))[:20]


def test_diversity_changes_the_order_of_both_kinds_of_list_and_loses_no_item(shop):
    for entries in (
        lambda **options: ask(shop, user="u1", **options),
        lambda **options: similar(shop, **options),
    ):
        plain, varied = ([entry["item"] for entry in entries(k=200, diversity=each)] for each in (0, 1))
        assert plain[0] == varied[0]
        assert plain[:10] != varied[:10]
        assert sorted(plain) == sorted(varied)


def test_a_property_counts_on_the_next_request_and_is_shown_only_if_asked_for(shop):
    assert shop.top("u1", filter="price > 100") == []
    shop.call("PUT", "/v1/items/new", {})
    shop.call("PATCH", "/v1/items/i2", {"properties": {"price": 250, "sizes": None}})
    [entry] = ask(shop, user="u1", filter="price > 100", with_properties=True)
    assert (entry["item"], entry["properties"]) == ("i2", {"price": 250, "sale": False, "brand": "b2"})
    assert ask(shop, filter="price IS NULL", with_properties=True)[0]["properties"] == {}
    assert "properties" not in ask(shop, user="u1")[0] | similar(shop)[0]


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ({"filter": "prize < 3"}, "Did you mean `price`?"),
        (
            {
                "filter": "price < 3",
                "boost": [{"filter": text, "factor": 2} for text in ("price < 3", "price <")],
            },
            "boost[1]",
        ),
        ({"boost": [{"filter": "price < 3", "factor": 0}]}, "factor"),
        ({"boost": [{"filter": "price < 3", "factor": 2}], "order": "rating"}, "order=rating"),
        ({"cap": "colour:2", "candidates": []}, "`colour`"),
        ({"diversity": 1.5}, "diversity"),
    ],
)
def test_a_rule_that_cannot_be_followed_is_named(shop, body, complaint):
    assert complaint in problem(shop.post("/v1/recommendations", json=body), 422)
