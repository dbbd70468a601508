"""The kinds of table, and the names that people give their columns."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from ..report import Role

_PEOPLE = (
    "user|usr|customer|cust|member|reviewer|rater|reader|viewer|listener|player|person|client|buyer|"
    "shopper|visitor|subscriber|student|critic|benutzer|nutzer|kunde|kunden|utilisateur|usuario|cliente|utente"
)
_THINGS = (
    "item|movie|film|product|prod|book|song|track|album|game|anime|show|video|article|recipe|restaurant|"
    "business|place|hotel|course|app|joke|beer|wine|content|artikel|produkt|produit|producto|produto|prodotto|"
    "pelicula"
)
_KEY = "id|ids|idx|no|nr|num|number|nummer|key|code|uuid|guid|idoid"
_USER = [
    f"user({_KEY})",
    f"({_PEOPLE})({_KEY})|id({_PEOPLE})|uid",
    "user",
    _PEOPLE,
    f"({_PEOPLE})(name|login|email)",
    f"(account|profile)({_KEY}|name)?|login",
    "email",
]
_ITEM = [
    f"item({_KEY})",
    f"({_THINGS})({_KEY})|id({_THINGS})|iid",
    "item",
    "sku|asin|isbn|t?const|imdbid|letterboxduri",
    "parentasin|isbn13|isbn10|ean|upc",
]
_STOCK = "stock(code|id|no)"
_ITEM_TITLE = f"({_THINGS})(title|name)"
BASKET = re.compile(r"(?i)(\w+\.)*((line|order|cart)_?)?(items|products)")
"""The name of a list of items within a row."""
_IN_A_BASKET = re.compile(rf"{BASKET.pattern}\.(?P<key>\w+)")
# What the plain keys of such a list stand for.
_BASKET_KEYS = {"id": "item", "name": "item name", "title": "item title"}


@dataclass(frozen=True)
class Kind:
    usual_file: re.Pattern[str]
    """What such a file is called in a zip."""
    required: tuple[Role, ...]
    names: dict[Role, list[str]]
    """Patterns for each role's plain name, the likeliest first."""
    measure: Role = "rating"
    """What the cells of a wide table hold."""

    def standing(self, name: str, role: Role) -> int | None:
        """How far down the role's list this column name is, or None if it is not on it."""
        if (
            "." in name
            and role in ("item", "value", "title")
            and (inner := _IN_A_BASKET.fullmatch(name[:100]))
        ):
            name = _BASKET_KEYS.get(inner["key"], inner["key"])
        match = self._patterns[role].fullmatch(plain_name(name))
        return int(match.lastgroup[1:]) if match and match.lastgroup else None

    @cached_property
    def _patterns(self) -> dict[Role, re.Pattern[str]]:
        return {
            role: re.compile("|".join(f"(?P<_{place}>{pattern})" for place, pattern in enumerate(patterns)))
            for role, patterns in self.names.items()
        }


RATINGS = Kind(
    usual_file=re.compile(r"u\.data|(.*[-_. ])?ratings?(\.\w+)*", re.IGNORECASE),
    required=("user", "item", "rating"),
    names={
        "user": _USER,
        "item": [
            *_ITEM,
            _THINGS,
            f"artist({_KEY})|({_THINGS})(handle|slug)",
            _ITEM_TITLE,
            "title|titel|titre|titulo",
        ],
        "rating": [
            "(my|your|user)(rating|score)",
            "ratings?",
            f"({_THINGS}|review|star|overall)(rating|score|stars|overall)|ratingvalue",
            "stars?|bewertung|sterne|puntuacion|calificacion|valoracion|avaliacao|valutazione",
            "score",
            "overall|rate|grade|vote|preference|nota|voto",
            "value|note",
        ],
        "timestamp": [
            "timestamp|ratedat|ratedon|daterated|(rating|review)(date|timestamp)|ratingtime",
            "unixreviewtime",
            "reviewtime",
            "(unix|epoch)(time|timestamp|seconds|ms)?|timestamp(ms|s|utc)|ts|tstamp",
            "datetime",
            "date|datum|fecha|zeitstempel",
            "(last)?(updated|modified)(at|on)?|date(updated|modified)",
            "created(at|on|date|time)?|date(created|added)",
            "time|when|day",
        ],
        # A column called just "title" is often that of a review.
        "title": [_ITEM_TITLE],
    },
)

_ACTIONS = "event|action|interaction|activity|behaviou?r"
_OCCASIONS = (
    f"{_ACTIONS}|order|invoice|purchase|transaction|sales?|click|view|visit|play|listen|watch|checkin"
)
ACTION = re.compile(
    rf"(page|product|item|detail)?({_OCCASIONS}|buy|bought|(addto|add)?(cart|basket|wishlist)|like|read|star|"
    "fav|favou?rite|bookmark|share|download|impression|checkout|pv|dismiss)(s|e?d)?(item|product)?"
)
"""The plain form of the usual words for a type of event."""
EVENTS = Kind(
    usual_file=re.compile(rf"(.*[-_. ])?({_OCCASIONS})s?(\.\w+)*", re.IGNORECASE),
    required=("user", "item"),
    measure="value",
    names={
        "user": [
            *_USER,
            "fullvisitorid|userpseudoid|distinctid",
            "(anonymous|device|cookie)id",
            f"(user)?session({_KEY})?",
        ],
        "item": [
            *_ITEM,
            f"{_STOCK}|(line)?itemsku",
            f"(artist|venue|location|post|listing|news|story|episode|page)({_KEY})",
            *RATINGS.names["item"][len(_ITEM) :],
            "artist(name)?|lineitemname",
            "(page)?(url|path)|page",
        ],
        "type": [f"({_ACTIONS})(type|name|kind)", _ACTIONS, "type|kind|verb", "feedbacktype"],
        # Never a price: it tells of the item, and not of how much somebody wanted it.
        "value": [
            "(order|item|product|lineitem)?(quantity|qty)(ordered|sold)?|units|menge|anzahl|cantidad|quantite",
            f"({_OCCASIONS}|scrobble)(count|cnt)|count|(num|n)?(plays|listens|scrobbles)",
            "(event)?(value|weight|strength)",
            "clicks|views|visits|purchases",
            "(ms|seconds|minutes|hours)(played|watched)|(watch|play|dwell)(time|duration)|hours",
            "amount",
        ],
        "timestamp": [
            "timestamp",
            f"({_OCCASIONS})(timestamp|datetime|ts)|(occurred|ordered|purchased|viewed|clicked|played|watched)(at|on)",
            f"({_OCCASIONS})(date|time)|tdat",
            *RATINGS.names["timestamp"],
        ],
        "title": [_ITEM_TITLE],
    },
)

ITEMS = Kind(
    usual_file=re.compile(rf"u\.item|(.*[-_. ])?(({_THINGS}|title)s?|catalog(ue)?)(\.\w+)*", re.IGNORECASE),
    required=("item",),
    names={
        "item": [*_ITEM[:3], "id", *_ITEM[3:], _THINGS, "key|code", _STOCK, f"({_THINGS})?(handle|slug)"],
        "title": [
            "title|titel|titre|titulo",
            f"{_ITEM_TITLE}|primarytitle",
            "name|nom|nombre",
            "originaltitle|label",
        ],
        "tags": ["tags?", "genres?", "categories|category|kategorie|categorie|categoria", "keywords|labels"],
        "hidden": ["(is)?hidden|hide"],
    },
)

USERS = Kind(
    usual_file=re.compile(rf"u\.user|(.*[-_. ])?({_PEOPLE})s?(\.\w+)*", re.IGNORECASE),
    required=("user",),
    names={"user": [*_USER[:3], "id", *_USER[3:]]},
)

# Apart from ITEMS, so that a description never sways which line is the header, or which column the title.
DESCRIPTIONS = replace(
    ITEMS,
    names={
        "description": [
            "description|beschreibung|descripcion|descricao|descrizione",
            f"({_THINGS}|long|full)desc(ription)?|desc",
            "overview|synopsis|summary|plot|abstract|shortdescription|body(html)?",
        ]
    },
)


# A name that ends so is likely that of an id, as "RYM Album" and "listing_url" are.
LIKE_AN_ITEM = re.compile(f".*({_THINGS})({_KEY}|url|uri|link|slug|handle)?|.*(sku|url|uri|slug|handle)")


def are_actions(cells: list[str]) -> bool:
    return 2 * sum(bool(ACTION.fullmatch(plain_name(cell))) for cell in cells) > len(cells)


def words_of(name: str) -> str:
    """In small letters, with a space between the words: "releaseDate" is "release date"."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", name[:200]).strip().lower()


@lru_cache(maxsize=4096)
def _plain(name: str) -> str:
    unit_dropped = re.sub(r"(?<=\w)\s*[(\[].*[)\]]\s*$|:(token|float)(_seq)?$", "", name)
    decomposed = unicodedata.normalize("NFKD", re.sub(r"(?<=\w) ?#$", "no", unit_dropped)).casefold()
    return "".join(character for character in decomposed if character.isalnum())


def plain_name(name: str) -> str:
    """Without case, accents, punctuation or a unit: "Rating (1-5)" is "rating"."""
    return _plain(name.strip()[:100])
