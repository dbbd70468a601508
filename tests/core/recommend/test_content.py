import numpy as np
import pytest

from rankfill._core.data.content import ItemContent, words_in
from rankfill._core.recommend.live.state import NewItems
from rankfill._core.recommend.spec import ListSpec
from tests.core.logs import (
    GENRES,
    HOUR,
    START,
    fit_log,
    fitted_shop,
    fitted_warehouse,
    log_of,
    member,
    sequel,
    shop,
    similar_to,
    viewer,
)

# For each genre, the words of the fitted items and the other words of a new one.
WORDINGS = {
    "latin": [("Café crème", "CAFE"), ("Straße", "strasse"), ("Tea-pot", "tea"), ("Ｗｉｄｅ", "wide")],
    "other alphabets": [
        ("Ужасы", "ужасы ночи"),
        ("ΚΩΜΩΔΊΑ", "κωμωδια"),
        ("كتاب جديد", "كتاب"),
        ("हिंदी किताब", "किताब"),
    ],
    "no spaces": [
        ("恐怖电影大全", "新的恐怖片"),
        ("アニメの世界", "新作アニメ"),
        ("อาหารไทย", "ร้านอาหาร"),
        ("공포 영화", "공포"),
    ],
}
NEW = np.arange(120, 120 + GENRES)


def with_new_items(model, contents):
    content = model.list_model.content_index().with_contents(dict(zip(NEW.tolist(), contents, strict=True)))
    return model.recommender(NewItems(np.zeros(GENRES, int), np.zeros(GENRES)), content=content)


def assert_each_is_placed_in_its_genre(recommender):
    for genre, item in enumerate(NEW):
        assert (similar_to(recommender, item, 10).items % GENRES == genre).all()
        user = viewer(recommender, [genre + 8, genre + 40])
        assert recommender.recommend(user, ListSpec(1, eligible=np.arange(124) >= 120)).items.tolist() == [
            item
        ]
        assert len(recommender.explain(user, np.array([item]))[0])


@pytest.fixture(scope="module")
def model():
    """Each item has its genre's words in every script, its genre as a tag, and a shelf that tells it."""

    def content(genre):
        words = " ".join(wording[genre][0] for wording in WORDINGS.values())
        return ItemContent(description=words, tags=[f"Genre {genre}"], properties={"shelf": 10**genre})

    return fit_log(shop(), [content(item % GENRES) for item in range(120)]).model


@pytest.mark.parametrize("field", ["title", "description"])
@pytest.mark.parametrize("script", WORDINGS)
def test_words_in_any_script_place_a_new_item(model, script, field):
    contents = [ItemContent(**{field: words}) for _, words in WORDINGS[script]]
    assert_each_is_placed_in_its_genre(with_new_items(model, contents))


def test_a_tag_or_a_property_alone_places_a_new_item(model):
    tagged = [ItemContent(tags=[f"genre {genre}"]) for genre in range(GENRES)]
    shelved = [ItemContent(properties={"shelf": 10.0**genre}) for genre in range(GENRES)]
    for contents in (tagged, shelved):
        assert_each_is_placed_in_its_genre(with_new_items(model, contents))


def test_an_edit_replaces_what_the_fit_read_and_can_be_undone():
    model = fitted_warehouse().model
    content = model.list_model.content_index()
    for genre in (2, 3, 1):
        content = content.with_contents({1401: ItemContent(tags=[f"genre {genre}"])})
        assert (similar_to(model.recommender(content=content), 1401, 10).items % GENRES == genre).all()
    assert not content.with_contents({1401: ItemContent()}).cosines(1401, 1500).any()


@pytest.mark.slow
def test_content_that_predicts_nothing_does_no_harm():
    rng = np.random.default_rng(0)
    contents = [
        ItemContent(f"w{a} w{b}", tags=[f"t{c % 5}"], properties={"price": float(d)})
        for a, b, c, d in rng.integers(30, size=(160, 4))
    ]

    def hit_rates(recommender):
        people = [member(recommender, shop(), user) for user in range(200)]
        lists = np.array([recommender.recommend(user, ListSpec(10)).items for user in people])
        is_theirs = (lists % GENRES == np.arange(200)[:, None] % GENRES) & (lists < 120)
        return np.array(
            [is_theirs.mean(), np.mean(lists[:, 0] == [sequel(user.user.items[0]) for user in people])]
        )

    noisy, plain = (
        hit_rates(each.model.recommender()) for each in (fit_log(shop(), contents), fitted_shop())
    )
    assert all(noisy > 0.93 * plain)


def test_on_little_data_items_that_nobody_chose_do_not_lead_a_strangers_list():
    recommender = fit_log(shop(users=15, items=20).without_times()).model.recommender(
        NewItems(np.zeros(5, int), np.zeros(5))
    )
    assert (recommender.recommend(viewer(recommender, []), ListSpec(5)).items < 20).all()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("A Bug's Life (1998)", ["bug", "life", "1998"]),
        ("Amélie, AMÉLIE", ["amelie", "amelie"]),
        ("iPhone手机壳 猫", ["iphone", "手机", "机壳", "猫"]),
        ("किताब!", ["किताब"]),
        ("🙂 \x00 -", []),
    ],
)
def test_words_lose_their_case_and_accents_and_nothing_else(text, words):
    assert words_in(text) == words


def test_the_ranker_learns_which_new_items_become_hits():
    """A paperback is chosen nine times as often. The latest actions have only one new title to learn from."""
    rng, users, items = np.random.default_rng(0), np.arange(400).repeat(12), np.arange(1000)
    is_paperback = items // GENRES % 2 == 0
    chosen = (
        rng.integers(100, size=len(users)) * 2 + (rng.random(len(users)) < 0.1)
    ) * GENRES + users % GENRES
    times = START + rng.integers(1000, size=len(users)) * HOUR
    chosen[times > START + 970 * HOUR] = 804
    contents = [ItemContent(tags=[f"genre {item % GENRES}", f"cover {is_paperback[item]}"]) for item in items]
    recommender = fit_log(log_of(users, chosen, times), contents).model.recommender()
    # This visitor has had a paperback and two hardbacks, so likeness alone would list hardbacks.
    eligible = (items > 804) & (items % GENRES == 1)
    listed = recommender.recommend(viewer(recommender, [1, 5, 13]), ListSpec(10, eligible=eligible)).items
    assert is_paperback[listed].all()
