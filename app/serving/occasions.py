"""What a list is for: its moment, the item on the page or the cart, and what its filters may refer to."""

from collections.abc import Sequence
from typing import NamedTuple

from rankfill._core.codes import DISMISS
from rankfill._core.data.actions import IMPRESSION
from rankfill._core.recommend.adjusting import Adjuster
from rankfill._core.recommend.query import Query
from rankfill._core.recommend.rules import Ranked
from rankfill._core.recommend.spec import Order, basket_types

from ..store.items.catalogue import no_such_item
from .filters import References, parse_filter
from .options import ListOptions
from .requests import ListRequest
from .shaping import spec_of
from .view import Person, View


class Occasion(NamedTuple):
    view: View
    request: ListRequest
    query: Query
    references: References
    revenue_types: Sequence[str]

    @classmethod
    def of(cls, view: View, request: ListRequest, person: Person, revenue_types: Sequence[str]) -> "Occasion":
        query, options = person.query, request.options
        references = References(person.properties, context=options.context or {}, at=options.at)
        if options.at is not None:
            query = query._replace(at=options.at)
        if (item := request.page_item) is not None:
            query = query._replace(items=view.indices_of([item]))
            if query.items[0] < 0:
                raise no_such_item(item)
            references = references._replace(
                item=view.catalogue.columns.as_reference(int(view.item_keys[query.items[0]]))
            )
        return cls(view, request, query, references, revenue_types)

    def make(self, options: ListOptions, adjuster: Adjuster | None) -> Ranked:
        """The options are the request's, merged with those of its placement and its arm."""
        order, query = self.resolve(options)
        spec = spec_of(self.view, options, order, self.request.withheld, adjuster, self.references)
        if order == "together":
            spec = spec._replace(basket_types=basket_types(options.type, self.revenue_types))
        return self.view.recommender.recommend(query, spec)

    def warnings(self, options: ListOptions) -> list[str] | None:
        """A visitor is told nothing of the rules that a placement stores."""
        texts = [*options.filters, *(each.filter for each in options.boost)]
        if not texts or self.request.by_browser:
            return None
        columns = self.view.catalogue.columns
        return [
            each for text in texts for each in columns.warnings(parse_filter(text), self.references)
        ] or None

    def basis(self, options: ListOptions, person: Person) -> str:
        order, query = self.resolve(options)
        if order == "together":
            return self.view.recommender.basis_of_cart(query, basket_types(options.type, self.revenue_types))
        return "popular" if order == "trending" else person.basis or "popular"

    def resolve(self, options: ListOptions) -> tuple[Order, Query]:
        """The order, and the query with its cart if it has one."""
        request = self.request
        if request.page_item is not None:
            return "together" if request.similar_to is None else "similar", self.query
        if options.order != "together":
            return options.order, self.query
        cart = self.view.indices_of(
            each.item for each in request.events if each.type not in (DISMISS, IMPRESSION)
        )
        cart = cart[cart >= 0]
        return "together" if len(cart) else "relevance", self.query._replace(items=cart)
