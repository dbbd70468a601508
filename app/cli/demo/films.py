"""Invented films and simulated viewers. A title gives its genre away, so a list can be judged by eye."""

from itertools import product

import numpy as np

from ...store.items.catalogue import ItemFields
from ...store.ratings.batch import Rating

_VIEWERS = 1500
_FILMS_PER_GENRE = 40
# Each genre's title, and the words for its two gaps.
_GENRES = {
    "sci-fi": (
        "{} of Planet {}",
        "Starships|Robots|Androids|Signals|Moons|Clones|Rockets",
        "Zorvax|Kelo-9|Ixum|Quorra Prime|Vantor|Oxil",
    ),
    "romance": (
        "{} in {}",
        "A Kiss|Love Letters|Two Hearts|A Wedding|Sweethearts|A Slow Dance|A Valentine",
        "Apple Season|the Lavender|the Bookshop|Room Twelve|the Drizzle|Late April",
    ),
    "horror": (
        "The {} Under the {}",
        "Ghoul|Screaming|Phantom|Curse|Crypt|Haunting|Fangs",
        "Orphanage|Boathouse|Vicarage|Sawmill|Asylum|Belfry",
    ),
    "western": (
        "{} at {}",
        "Showdown|Six Bullets|Outlaws|The Last Sheriff|Stampede|Saddles|Gunsmoke",
        "Thirsty Gulch|Buzzard Flats|Bent Spur Ranch|Mule Ear Pass|Two Cactus Creek|Rusty Mesa",
    ),
    "comedy": (
        "Oops, {} {}!",
        "I Married|We Lost|Grandma Sold|I Hired|Dad Ate|We Elected|I Mailed",
        "the Llama|the Bouncy Castle|a Garden Gnome|the Wrong Cake|the Tuba|a Traffic Cone",
    ),
    "nature": (
        "{} of the {}",
        "Otters|Owls|Wild Bees|Giant Ferns|Foxes|Migrations|Beetles",
        "Far Wetlands|Cloud Forest|Frozen Coast|High Meadows|Salt Marsh|Hidden Valley",
    ),
}
FANS = {f"{genre}-fan": genre for genre in _GENRES}
"""Viewers who love one genre and no other."""


def generate() -> tuple[dict[str, ItemFields], list[Rating]]:
    """The same catalogue and ratings of 1 to 5 every time."""
    rng = np.random.default_rng(0)
    films: dict[str, ItemFields] = {}
    for genre, (title, firsts, seconds) in _GENRES.items():
        titles = [title.format(*words) for words in product(firsts.split("|"), seconds.split("|"))]
        for chosen in rng.permutation(titles)[:_FILMS_PER_GENRE].tolist():
            films[f"demo-{len(films) + 1}"] = {"title": chosen, "tags": (genre, "synthetic")}
    genres = np.repeat(np.arange(len(_GENRES)), _FILMS_PER_GENRE)
    quality, fame = rng.normal(0, 0.35, len(films)), rng.normal(0, 0.6, len(films))

    viewers = [*FANS, *(f"viewer-{number}" for number in range(1, _VIEWERS + 1))]
    tastes = np.vstack([2.4 * np.eye(len(FANS)) - 0.9, rng.normal(0, 0.9, (_VIEWERS, len(_GENRES)))])
    ids, ratings = list(films), []
    for viewer, taste in zip(viewers, tastes, strict=True):
        # People mostly watch what is well known, and what they expect to like.
        appeal = np.exp(fame + 0.7 * taste[genres])
        count = 24 if viewer in FANS else int(np.clip(rng.lognormal(3.2, 0.6), 5, 120))
        seen = rng.choice(len(films), count, replace=False, p=appeal / appeal.sum())
        stars = np.clip(np.round(3 + taste[genres[seen]] + quality[seen] + rng.normal(0, 0.5, count)), 1, 5)
        ratings += [
            Rating(viewer, ids[film], value) for film, value in zip(seen, stars.tolist(), strict=True)
        ]
    return films, ratings
