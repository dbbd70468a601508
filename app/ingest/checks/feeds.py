"""A catalogue that comes again: what it leaves stale, what it clears, and which items it lacks."""

from collections.abc import Collection, Iterator

from ...properties import Properties, PropertyValue
from ...store.db.database import Database
from ...store.imports.chunks import Absences
from ...store.items import survey
from ...store.items.catalogue import ItemFields
from ..columns.further import property_name
from ..errors import excerpt, excerpts
from ..findings import Findings
from ..options import ItemOptions
from ..values.properties import type_of

_WARNINGS = {
    "ignored": "The file has {names}, but not as properties, so items such as {item} keep their old values. "
    "To update them, set `properties=all`.",
    "blank": "The file has no value in {names} for items such as {item}, which keep the one they had. "
    "To remove it, as when a sale ends, set `blank=clear`.",
    "lacking": "The file has no column for {names}, so items such as {item} keep the value they had. "
    "To remove it, set `blank=clear-all`.",
    "retyped": "The type of {names} changes on items such as {item}, which may change what filters keep. "
    "To choose the type, set `property_type`.",
}


class Feed:
    def __init__(self, database: Database, options: ItemOptions, findings: Findings) -> None:
        self._database, self._options, self._findings = database, options, findings
        columns = [(property_name(column.name or ""), column.role) for column in findings.detected.columns]
        self._kept = {name for name, role in columns if role == "property"}
        self._ignored = {name for name, role in columns if role is None}
        self._doubts: dict[str, dict[str, str]] = {doubt: {} for doubt in _WARNINGS}
        """For each doubt, the properties that it is about, each with one of its items."""
        self.hidden = 0

    def absences(self, ids: Collection[str], complete: bool) -> Iterator[Absences]:
        """Hides the items that are not among the file's `ids`, and shows those that have come back."""
        if not complete:
            self._findings.warn(
                "missing",
                "`missing=hide` hid nothing, since the file has no valid row, or one with an unreadable id.",
            )
            return
        shown = 0
        for page in survey.shown_or_absent(self._database):
            edits: dict[str, ItemFields] = {
                item: {"hidden": not hidden} for item, hidden in page.items() if (item in ids) == hidden
            }
            shown += sum(not hidden for hidden in page.values())
            self.hidden += sum(edit["hidden"] for edit in edits.values())
            if edits:
                yield Absences(edits)
        if 2 * self.hidden > shown:
            self._findings.warn(
                "missing",
                f"`missing=hide` hides {self.hidden:,} of the {shown:,} items that were shown. "
                "If the file is cut short, import the whole of it in the same way, and they come back.",
            )

    def reconcile(self, edits: dict[str, ItemFields]) -> None:
        """Compares some rows with what is stored, and adds to them the removals that `blank` asks for."""
        for item, stored in survey.properties_of(self._database, edits).items():
            given = edits[item].get("properties", {})
            if cleared := self._compare(item, stored, given.keys()):
                edits[item]["properties"] = {**given, **dict.fromkeys(cleared)}
            for name, value in given.items():
                if (
                    value is not None
                    and not self._options.property_type
                    and _differ_in_type(value, stored.get(name, value))
                ):
                    self._doubts["retyped"].setdefault(name, item)

    def _compare(self, item: str, stored: Properties, given: Collection[str]) -> list[str]:
        blank, cleared = self._options.blank, []
        for name in (name for name in stored if name not in given):
            # A list of names and values in the column `fields` gives properties such as `fields.price`.
            columns = {name, name.partition(".")[0]}
            if columns & self._ignored:
                self._doubts["ignored"].setdefault(name, item)
            elif blank == "clear-all" or (blank == "clear" and columns & self._kept):
                cleared.append(name)
            elif columns & self._kept:
                self._doubts["blank"].setdefault(name, item)
            elif self._options.missing == "hide" and self._kept:
                self._doubts["lacking"].setdefault(name, item)
        return cleared

    def warn(self) -> None:
        for doubt, names in self._doubts.items():
            if names:
                item = excerpt(next(iter(names.values())))
                self._findings.warn(doubt, _WARNINGS[doubt].format(names=excerpts(names), item=item))


def _differ_in_type(one: PropertyValue, other: PropertyValue) -> bool:
    """A date is text too, and a whole number is a number."""
    return type(one) is not type(other) and type_of(one) != type_of(other)
