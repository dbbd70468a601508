import numpy as np

from rankfill._core.data.content import ItemContent, ItemTerms, words_in
from rankfill._core.data.vocabulary import Vocabulary
from rankfill._core.recommend.live.content_index import ContentIndex
from rankfill._core.recommend.live.item_vectors import ItemVectors
from tests.core.logs import END, GENRES, fit_log, joined, log_of, shop, similar_to


def test_one_shared_word_makes_no_likeness_unless_more_agrees():
    named = [("Silver Harbour", 0), ("Silver", 1), ("Silver Harbour Again", 0), ("Tides", 0)]
    films = [*named, *((f"film{number}", number % 3) for number in range(60))]
    terms = ItemTerms.of(ItemContent(title, tags=[f"genre {genre}"]) for title, genre in films)
    vocabulary = Vocabulary.fit(terms)
    index = ContentIndex(vocabulary, ItemVectors.of(vocabulary.vectors(terms)), terms.digests)
    _, namesake, sequel, of_its_genre = index.cosines(0, len(films))[:4]
    assert 0 < namesake < 0.1 * of_its_genre
    assert sequel > 0.99


def test_what_everyone_takes_is_like_nothing():
    postage = log_of(np.arange(390), 120, END)
    recommender = fit_log(joined(shop(), postage)).model.recommender()
    alike = np.array([similar_to(recommender, item, 10).items for item in range(120)])
    assert np.count_nonzero(alike == 120) <= 6
    assert np.mean(alike % GENRES == np.arange(120)[:, None] % GENRES) > 0.9


def test_a_long_text_has_the_same_words_though_it_is_normalised_in_pieces():
    assert words_in("Crème brûlée, ガラス " * 100) == ["creme", "brulee", "ガラ", "ラス"] * 100
    assert sum(map(len, words_in("\u0f73" * 50_000))) == 100_000
