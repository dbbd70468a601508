"""One declaration of the list options serves every way of asking, and options merge."""

import inspect

import pytest
from pydantic import TypeAdapter

import rankfill
from rankfill._app.api.app import create_app
from rankfill._app.cli.commands.answering import recommend
from rankfill._app.serving.options import DEFAULTS, USES, ListOptions
from rankfill._app.settings import Settings


def offered(where):
    return {name for name, use in USES.items() if where(use)}


def test_each_way_of_asking_takes_the_options_that_are_declared_for_it():
    document = create_app(Settings()).openapi()

    def parameters(path):
        return {each["name"] for each in document["paths"][path]["get"]["parameters"]} & set(USES)

    assert parameters("/v1/users/{user}/recommendations") == offered(lambda use: use.in_query)
    assert parameters("/v1/items/{item}/similar") == offered(lambda use: use.in_query and use.for_similar)
    assert set(document["components"]["schemas"]["RecommendationRequest"]["properties"]) >= set(USES)
    assert set(inspect.signature(recommend).parameters) & set(USES) == offered(lambda use: use.as_flag)


def test_the_python_interface_has_the_same_defaults():
    parameters = inspect.signature(rankfill.Model.recommend).parameters
    for name in "k", "order", "allow_seen":
        kind = TypeAdapter(ListOptions.model_fields[name].annotation)
        assert kind.validate_python(parameters[name].default) == getattr(DEFAULTS, name)


@pytest.mark.parametrize(("top", "k"), [({}, 4), ({"k": 7}, 7), ({"k": 10}, 10)])
def test_an_option_that_is_set_overrides_the_one_below_even_at_its_default(top, k):
    merged = ListOptions(**top).over(ListOptions(k=4, diversity=0.5))
    assert (merged.k, merged.diversity) == (k, 0.5)


def test_the_restrictions_of_every_layer_hold_and_filters_stay_apart():
    low = ListOptions(filter="a = 1", tag=["x"], exclude=["i1"])
    middle = ListOptions(filter="b = 2) OR (b = 3", exclude=["i2"])
    merged = ListOptions(tag=["y"]).over(middle.over(low))
    assert merged.filters == ("a = 1", "b = 2) OR (b = 3")
    assert (merged.tag, merged.exclude) == (["x", "y"], ["i1", "i2"])
    assert (DEFAULTS.filters, DEFAULTS.given, low.exclude) == ((), {}, ["i1"])
