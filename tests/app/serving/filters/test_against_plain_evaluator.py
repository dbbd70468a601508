"""The columns agree with a plain evaluator that looks at one item at a time."""

import operator
import random

import pytest

from rankfill._app.errors import InvalidInputError
from rankfill._app.serving.filters import PropertyColumns, References, parse_filter
from rankfill._app.serving.filters.limits import MAX_REFERENCES

NAMES = ["price", "index", "价格", "in stock", 'a"b', "not", "tags"]
TEXTS = ["", "a", "A", "a\x00", "ab", "it's", "1", "2024-01-05", "2024-10-01", "é", "😀", "x) OR (y"]
NUMBERS = [0, 1, 1.0, -1, 2.5, -0.25, 1e-7, 1e22, 2**53, float(2**53)]
LONG_NUMBERS = [2**53 + 1, -(2**63), 10**30]
COMPARISONS = {
    "=": operator.eq,
    "!=": operator.ne,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
OR, AND, TERM = range(3)


def scalar(rng):
    return rng.choice(rng.choices([TEXTS, NUMBERS, LONG_NUMBERS, [True, False]], [8, 8, 1, 4])[0])


def item(rng):
    properties = {
        name: scalar(rng) if rng.random() < 0.8 else rng.choices(TEXTS, k=rng.randrange(4))
        for place, name in enumerate(NAMES)
        if rng.random() < 0.9 / (1 + place)
    }
    return tuple(rng.sample(TEXTS, rng.randrange(3))), properties


def value_of(name, tags, properties):
    return (list(tags) or None) if name == "tags" else properties.get(name)


def type_of(value):
    return float if type(value) is int else type(value)


def compares(found, sign, value, types):
    """If none of the property's `types` is the value's, the text "1" is 1, and 0 and 1 are false and true."""
    if type_of(value) not in types:
        if value == "1":
            return compares(found, sign, 1, types)
        found = 1 if found == "1" else found
        if bool in (type(found), type(value)) and found in (0, 1) and value in (0, 1):
            found, value = bool(found), bool(value)
    return type_of(found) is type_of(value) and COMPARISONS[sign](found, value)


def holds(found, value):
    return isinstance(found, list) and ("1" if value == 1 and value is not True else value) in found


class RandomFilter:
    """A filter's text, and the same condition as a function of one item."""

    def __init__(self, rng):
        self.rng, self.names, self.context, self.types = rng, set(), {}, {}
        self.text, self.holds = self.condition(rng.randrange(4), OR)

    def condition(self, depth, needed):
        """Has brackets where precedence needs them, and now and then where it does not."""
        shape = self.rng.choice(["OR", "AND", "NOT", "test"]) if depth else "test"
        level = {"OR": OR, "AND": AND}.get(shape, TERM)
        if shape == "test":
            text, holds = self.test()
        elif shape == "NOT":
            inner, negated = self.condition(depth - 1, TERM)
            text, holds = f"{self.word('NOT')} {inner}", lambda item: not negated(item)
        else:
            parts = [self.condition(depth - 1, level) for _ in range(self.rng.randint(2, 3))]
            combine = any if shape == "OR" else all
            text = f" {self.word(shape)} ".join(text for text, _ in parts)
            holds = lambda item: combine(part(item) for _, part in parts)  # noqa: E731
        return f"({text})" if level < needed or self.rng.random() < 0.1 else text, holds

    def test(self):
        rng = self.rng
        self.names.add(name := rng.choice(NAMES))
        plain = name in ("price", "index", "价格", "tags") and rng.random() < 0.7
        written = name if plain else '"' + name.replace('"', '""') + '"'
        sign, space, negated = rng.choice(list(COMPARISONS)), rng.choice(["", " ", "\n"]), rng.random() < 0.4
        values = [scalar(rng) for _ in range(rng.randint(1, 4))]
        first, literals = values[0], [self.literal(value) for value in values]
        mirrored = sign.translate(str.maketrans("<>", "><")) if sign != "<>" else sign
        maybe_not = self.word("NOT ") * negated
        forms = {
            space.join([written, sign, literals[0]]): lambda found: compares(
                found, sign, first, self.types[name]
            ),
            space.join([literals[0], sign, written]): lambda found: compares(
                found, mirrored, first, self.types[name]
            ),
            f"{written} {maybe_not}{self.word('IN')} ({', '.join(literals)})": lambda found: (
                negated != any(compares(found, "=", value, self.types[name]) for value in values)
            ),
            f"{literals[0]} {maybe_not}{self.word('IN')} {written}": lambda found: (
                negated != holds(found, first)
            ),
            f"{written} {self.word('IS')} {maybe_not}{self.word('NULL')}": lambda found: (
                negated != (found is None)
            ),
        }
        text, passes = rng.choice(list(forms.items()))
        return text, lambda item: passes(value_of(name, *item))

    def literal(self, value):
        if len(self.context) < MAX_REFERENCES and self.rng.random() < 0.2:
            self.context[name := f"v{len(self.context)}"] = value
            return f"context.{name}"
        return "'" + value.replace("'", "''") + "'" if isinstance(value, str) else self.word(repr(value))

    def word(self, word):
        return self.rng.choice([str.upper, str.lower, str.title])(word)


@pytest.mark.parametrize("seed", range(12))
def test_filters_equal_a_plain_evaluator_through_any_updates(seed):
    rng = random.Random(seed)
    columns, items, size = PropertyColumns(), {}, rng.choice([2, 30, 150])
    standing = [RandomFilter(rng) for _ in range(6)]  # Asked after each update, to catch a stale mask.
    for step in range(30):
        size += rng.choice([0, 0, 0, 1, 5])
        count = size if step == 0 else rng.choice([0, 1, 1, 1, 2, 5, size // 3])
        keys = rng.choices(range(1, size), k=count)
        rows = [
            (key, *rng.choice([item(rng), item(rng), ((), {}), items.get(key, ((), {}))])) for key in keys
        ]
        columns.update(iter(rows), size)
        items |= {key: (tags, properties) for key, tags, properties in rows}

        catalogue = [items.get(key, ((), {})) for key in range(size)]
        known = {"tags", *(name for _, properties in catalogue for name in properties)}
        for case in [*standing, *(RandomFilter(rng) for _ in range(4))]:
            condition = parse_filter(case.text)
            if case.names <= known:
                case.types = {
                    name: {type_of(value_of(name, *each)) for each in catalogue} for name in case.names
                }
                mask = columns.matches(condition, References(context=case.context))
                assert mask.tolist() == list(map(case.holds, catalogue)), case.text
            else:
                with pytest.raises(InvalidInputError, match="no item has"):
                    columns.matches(condition)
        tag = rng.choice(TEXTS)
        assert columns.keys_tagged(tag).tolist() == [key for key in range(size) if tag in catalogue[key][0]]
        # As text, because 1, 1.0 and True are equal.
        assert [repr(columns.properties_of(key)) for key in range(size)] == [
            repr(item[1]) for item in catalogue
        ]
