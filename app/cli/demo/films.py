"""Invented films. A title gives its genre away, so a list can be judged by eye."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ...properties import Properties


class _Words(NamedTuple):
    """A genre's title, the choices for its two gaps, and those for the two halves of a description."""

    title: str
    firsts: str
    seconds: str
    heroes: str
    plots: str


GENRES = {
    "sci-fi": _Words(
        "{} of Planet {}",
        "Starships|Robots|Androids|Signals|Moons|Clones|Rockets",
        "Zorvax|Kelo-9|Ixum|Quorra Prime|Vantor|Oxil",
        "A stranded pilot|A rogue android|The last astronaut|A young engineer",
        "decodes a signal from deep space|steers a dying starship home|wakes up in an alien colony",
    ),
    "romance": _Words(
        "{} in {}",
        "A Kiss|Love Letters|Two Hearts|A Wedding|Sweethearts|A Slow Dance|A Valentine",
        "Apple Season|the Lavender|the Bookshop|Room Twelve|the Drizzle|Late April",
        "A shy florist|A widowed baker|A runaway bride|A lonely poet",
        "falls for an old rival|answers a stranger's love letter|meets a first love again",
    ),
    "horror": _Words(
        "The {} Under the {}",
        "Ghoul|Screaming|Phantom|Curse|Crypt|Haunting|Fangs",
        "Orphanage|Boathouse|Vicarage|Sawmill|Asylum|Belfry",
        "A night nurse|A gravedigger|A sleepless child|A new caretaker",
        "hears whispers in the cellar|wakes an ancient evil|is stalked by the dead",
    ),
    "western": _Words(
        "{} at {}",
        "Showdown|Six Bullets|Outlaws|The Last Sheriff|Stampede|Saddles|Gunsmoke",
        "Thirsty Gulch|Buzzard Flats|Bent Spur Ranch|Mule Ear Pass|Two Cactus Creek|Rusty Mesa",
        "An ageing sheriff|A bounty hunter|A cattle rancher|A wanted gunslinger",
        "rides after a gang of outlaws|defends a frontier town|robs one last stagecoach",
    ),
    "comedy": _Words(
        "Oops, {} {}!",
        "I Married|We Lost|Grandma Sold|I Hired|Dad Ate|We Elected|I Mailed",
        "the Llama|the Bouncy Castle|a Garden Gnome|the Wrong Cake|the Tuba|a Traffic Cone",
        "A clumsy mayor|A hopeless magician|A bumbling uncle|An unlucky waiter",
        "tells one silly fib too many|turns a picnic into chaos|is mistaken for a genius",
    ),
    "nature": _Words(
        "{} of the {}",
        "Otters|Owls|Wild Bees|Giant Ferns|Foxes|Migrations|Beetles",
        "Far Wetlands|Cloud Forest|Frozen Coast|High Meadows|Salt Marsh|Hidden Valley",
        "A patient camera crew|A field biologist|A park ranger|A wildlife diver",
        "follows a herd through the seasons|films rare animals in the wild|watches a habitat recover",
    ),
}
_STUDIOS = ("Blue Turnip", "Damp Lantern", "Eleventh Otter", "Moth & Marmot", "Slow Comet", "Tin Walrus")
_PRICES = (2.99, 4.99, 7.99, 12.99)
# Of a series.
PARTS = 3
# In each genre.
_SERIES = 3
# With the parts of the series, these make 40 films in each genre.
_SINGLES = 31
_GENRES_WITH_A_PREMIERE = ("sci-fi", "horror", "comedy")
YEAR = 2025


class Film(NamedTuple):
    id: str
    title: str
    genre: str
    description: str
    year: int
    studio: str
    minutes: int
    price: float
    in_stock: bool
    part: int
    """Its place in a series, from 1, or 0 if it is in none. The parts stand together in the catalogue."""

    @property
    def is_premiere(self) -> bool:
        return self.year == YEAR

    @property
    def tags(self) -> tuple[str, ...]:
        return self.genre, "synthetic"

    @property
    def properties(self) -> Properties:
        return {name: getattr(self, name) for name in ("year", "studio", "minutes", "price", "in_stock")}


def catalogue() -> list[Film]:
    """The same films every time."""
    rng = np.random.default_rng(0)
    films = (film for genre in GENRES for film in _films_of(genre, rng))
    return [film._replace(id=f"demo-{number}") for number, film in enumerate(films, start=1)]


def _films_of(genre: str, rng: np.random.Generator) -> Iterator[Film]:
    words = GENRES[genre]
    titles = [
        words.title.format(*pair) for pair in product(words.firsts.split("|"), words.seconds.split("|"))
    ]
    for place, title in enumerate(rng.permutation(titles)[: _SERIES + _SINGLES].tolist()):
        is_premiere = place == _SERIES and genre in _GENRES_WITH_A_PREMIERE
        year = YEAR if is_premiere else int(rng.integers(1980, YEAR - 2 * PARTS))
        hero, studio = rng.choice(words.heroes.split("|")), str(rng.choice(_STUDIOS))
        for part in range(1, PARTS + 1) if place < _SERIES else [0]:
            yield Film(
                id="",
                title=f"{title} (Part {part})" if part else title,
                genre=genre,
                description=f"{hero} {rng.choice(words.plots.split('|'))}.",
                year=year + 2 * part,
                studio=studio,
                minutes=int(rng.integers(75, 150)),
                price=max(_PRICES) if is_premiere else float(rng.choice(_PRICES)),
                in_stock=is_premiere or rng.random() < 0.85,
                part=part,
            )
