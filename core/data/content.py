"""What the catalogue says of an item, as a bag of terms."""

import html
import math
import re
import unicodedata
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple, Self
from zlib import crc32

import numpy as np

from ..arrays import Integers

Property = str | float | bool | Sequence[str]

# Of one item, so that a long description cannot take much memory.
_MOST_TERMS = 256
# In characters. A longer value is prose, and is split into words.
_LONGEST_CATEGORY = 60
# Thai, Lao, Myanmar, Khmer, Japanese and Chinese put no space between words, nor Korean before a particle.
_UNSPACED = re.compile(
    "([\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\uac00-\ud7a3\uf900-\ufaff]+)"
)
# No part looks past the next <, so a text of unclosed tags takes no longer than any other.
_MARKUP = re.compile(r"<(?:script|style)\b[^<>]*+>[^<]*+|<[a-z/!][^<>]*+>", re.IGNORECASE)
# A number of thousands of digits is more than `html.unescape` takes.
_ENTITY = re.compile(r"&#?\w{1,8};")
_COMPOUNDS = re.compile(r"(?<![^\W_])[^\W_]++(?:[-_]++[^\W_]++)+")
# Normalising takes time in the square of a run of combining marks, so it is done piece by piece.
_PIECES = re.compile(r".{1,256}(?:\s|$)|.{256}", re.DOTALL)
_ACCENTS = re.compile("[\u0300-\u036f]")


class ItemContent(NamedTuple):
    title: str | None = None
    description: str | None = None
    tags: Sequence[str] = ()
    properties: Mapping[str, Property] = {}

    def digest(self) -> int:
        """Tells whether the content has changed. It is zero where there is none."""
        if not any(self):
            return 0
        parts = self.title, self.description, sorted(self.tags), sorted(self.properties.items())
        return crc32(ascii(parts).encode()) or 1


@dataclass(frozen=True)
class ItemTerms:
    """Item n has the terms from starts[n] up to starts[n + 1]. A term or a field is the hash of its text."""

    starts: Integers
    terms: Integers
    fields: Integers  # where each term was found: the text, the tags, or one of the properties
    digests: Integers

    @classmethod
    def of(cls, items: Iterable[ItemContent]) -> Self:
        starts, terms, fields, digests = array("q", [0]), array("I"), array("I"), array("I")
        for content in items:
            digests.append(content.digest())
            found = dict(_terms_and_fields(content)) if digests[-1] else {}
            terms.extend(list(found)[:_MOST_TERMS])
            fields.extend(list(found.values())[:_MOST_TERMS])
            starts.append(len(terms))
        return cls(np.array(starts), np.array(terms), np.array(fields), np.array(digests))

    def __len__(self) -> int:
        return len(self.digests)

    def take(self, items: Integers) -> "ItemTerms":
        lengths = np.diff(self.starts)[items]
        starts = np.append(0, np.cumsum(lengths))
        entries = np.repeat(self.starts[items] - starts[:-1], lengths) + np.arange(starts[-1])
        return ItemTerms(starts, self.terms[entries], self.fields[entries], self.digests[items])


def name_hash(text: str) -> int:
    """A model stores numbers only, so this stands for a name in it."""
    return crc32(text.encode(errors="replace"))


def words_in(text: str) -> list[str]:
    """Without case or accents. A script that has no spaces gives each pair of neighbouring characters."""
    text = text.casefold()
    if text.isascii():
        return [word for word in text.translate(_SEPARATORS).split() if len(word) > 1]
    text = "".join(map(_without_accents, _PIECES.findall(text)))
    words = []
    for place, part in enumerate(_UNSPACED.split(text.translate(_SEPARATORS))):
        if place % 2:
            words += [*map("".join, pairwise(part))] or [part]
        else:
            words += [word for word in part.split() if len(word) > 1 or not word.isascii()]
    return words


def _without_accents(text: str) -> str:
    return unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFKD", text).casefold()))


def _without_markup(text: str) -> str:
    """Or the items that were written in one editor would be alike."""
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), _MARKUP.sub(" ", text))


def _terms_and_fields(content: ItemContent) -> Iterator[tuple[int, int]]:
    """The shortest parts come first, since a long description is cut off."""
    for tag in content.tags:
        yield _cached_hash(f"tag={tag.casefold()}"), TAGS_FIELD
    for word in words_in(content.title or ""):
        yield _cached_hash(word), TEXT_FIELD
    for name, value in sorted(content.properties.items()):
        for label in _labels(value):
            yield _cached_hash(f"{name}:={label}"), _cached_hash(f"{name}:")
    description = _without_markup(content.description or "")
    for word in (*words_in(description), *_COMPOUNDS.findall(description.casefold())):
        yield _cached_hash(word), TEXT_FIELD


def _labels(value: Property) -> list[str]:
    if isinstance(value, bool):
        return [str(value)]
    if isinstance(value, str):
        return [value.casefold()] if len(value) <= _LONGEST_CATEGORY else words_in(_without_markup(value))
    if isinstance(value, int | float):
        # Numbers are alike if they are of one size, and more so if they share their leading digits.
        return [f"~{math.frexp(value)[1]}{'-' * (value < 0)}", f"~{value:.1e}", f"{value:g}"]
    return [each.casefold() for each in value]


class _Separators(dict[int, int]):
    """For `str.translate`. Python's `\\w` would break words at the vowel signs of Indic scripts."""

    def __missing__(self, code: int) -> int:
        self[code] = code if unicodedata.category(chr(code))[0] in "LMN" else ord(" ")
        return self[code]


_SEPARATORS = _Separators()
TEXT_FIELD, TAGS_FIELD = name_hash("text"), name_hash("tags")
_cached_hash = lru_cache(1 << 16)(name_hash)
