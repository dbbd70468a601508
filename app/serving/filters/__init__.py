"""The filter language, which docs/filters.md describes, and the columns that it is evaluated on."""

from .conditions import Condition
from .parsing import parse_cap, parse_filter
from .property_columns import PropertyColumns
from .references import References

__all__ = ["Condition", "PropertyColumns", "References", "parse_cap", "parse_filter"]
