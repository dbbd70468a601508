"""What an item's text gives as terms."""

from rankfill._core.data.content import ItemContent, ItemTerms, words_in


def terms_of(description):
    return ItemTerms.of([ItemContent(description=description)]).terms.tolist()


def test_markup_gives_no_terms():
    marked = '<style>p {color: red}</style><p class="rte">warm&nbsp;caf&eacute;<br/>hat</p><!-- by hand -->'
    assert terms_of(marked) == terms_of("warm café hat")
    assert terms_of(f"under < 20 kg, over > 10 &#{'9' * 5000};")[:3] == terms_of("under 20 kg")


def test_a_korean_noun_matches_with_a_particle():
    assert set(words_in("털모자")) < set(words_in("털모자를"))
