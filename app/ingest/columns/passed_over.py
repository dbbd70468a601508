"""A second look at the columns that got no role, by what they hold.

It only warns, and names the option that would use the column. A file therefore always stores the same rows,
and importing it again after an upgrade adds none.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from ...date_spellings import AMBIGUOUS_ZONE_HOURS, ZONE_HOURS
from ...errors import InvalidInputError, TooLargeError
from ..errors import FileError, excerpt
from ..findings import Findings
from ..formats.table import Layout, Table, first_cells, whole_column
from ..options import EventOptions, InteractionOptions, ItemOptions
from ..values.dates import DATE_NAME, WORDED_DATE, look_like_dates
from ..values.nulls import is_missing
from ..values.visibility import is_hidden
from ..values.zones import are_local, zones_in
from .kinds import ITEMS, LIKE_AN_ITEM, RATINGS, are_actions, plain_name, words_of
from .unnamed import mostly_numbers

# These are dates of the item or of the person, and not of what happened.
_OTHER_DATES = re.compile("releas|publi|launch|expir|birth|dob|year|sign ?up|regist|join|ship|deliver")
_ID_NAME = re.compile(
    "(id|no|nr|num|number|key|code|ref|sku|ean|upc|isbn|gtin|asin|phone|order|session) ?[0-9]*$"
)
_REVIEW_NAME = re.compile("(review|comment)?(body|text|content)|review|comment")
_EDITION_NAME = re.compile("(release)?year|artist(name)?|band|director|brand")
_TIME_NAME = re.compile("time|hour|zeit|hora|heure")
_TIME_OF_DAY = re.compile(r"(?i)[0-2]?\d:[0-5]\d(:[0-5]\d([.,]\d+)?)? ?([ap]\.?m\.?)?")
_ZONE_NAME = re.compile(r"time ?zone|\btz|zeitzone|fuseau|(utc|gmt|zone|time) ?offset")
_REGIONAL_ZONE = re.compile("(Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US)/[A-Z]|(UTC|GMT)[-+]")
_UTC_OFFSET = re.compile(r"(?i)(utc|gmt) ?[-+]0?[1-9]")
_LOCAL_WORDS = {"local", "ist", "pt", "et", "pacific", "eastern", *ZONE_HOURS, *AMBIGUOUS_ZONE_HOURS} - {"z"}
_TYPE_NAME = re.compile("(event|action|feedback|interaction|activity|behaviou?r) ?(type|name|kind)")
_STATE_NAME = re.compile(
    "(post|product|item|listing|publication|catalog)?(status|state|visibility)(incatalog)?"
    "|(is|product)?(published|active|enabled|visible|live|online|public)"
)
_GROUP_NAME = re.compile(
    "g?(item|product|variant)?group(id|code|key)?|(parent|master|base|style)(item|product)?(id|sku|code|asin|key)"
    "|parent|variantof|handle|productid"
)
# A column with more values than this holds something else, such as the dates of publication.
_MOST_STATES = 30
_OUTCOME_NAME = re.compile(
    "(is|has|was)?(click|like|purchase|convert|watch|view|open|accept)(d|ed)?|bought|label|target|conversion|reward"
)
_NOES = {"0", "0.0", "-1", "false", "no"}
_YESES = {"1", "1.0", "true", "yes"}
_STATUS_NAME = re.compile("(order|financial|payment)?(status|state)")
_CALLED_OFF = re.compile("(?i)(wc-)?(cancell?ed|refunded|returned|failed|voided)")
_HIDING_NAME = re.compile("(is)?(draft|archived|deleted|disabled|discontinued|private|inactive)")


def review_log(table: Table, layout: Layout, options: InteractionOptions, findings: Findings) -> None:
    """For ratings and events."""
    if findings.detected.layout or layout.site:
        return
    used = _look(table, layout, findings)
    if "timestamp" in layout.columns and not options.timezone and not options.timezone_column:
        _review_zones(table, layout, findings)
    if not used:
        return
    ignored = {index: cells for index, cells in findings.ignored_cells.items() if cells}
    names = {index: words_of(findings.detected.columns[index].name or "") for index in ignored}
    for index, cells in ignored.items():
        undated = (
            "timestamp" not in used and not options.timestamp_column and not _OTHER_DATES.search(names[index])
        )
        if undated and _could_date(names[index], cells):
            findings.suggest(index, "timestamp", "holds dates, but was ignored, so the rows have none.")
        elif undated and re.match(WORDED_DATE, cells[0]):
            unread = f"The dates in the column {findings.label(index)} cannot be read, so the rows have none."
            findings.warn("unread dates", f"{unread} Write them as 2024-01-31.")
        elif "timestamp" in used and not options.time_column and _could_time(names[index], cells):
            if not any(":" in date for date in used["timestamp"]) and not mostly_numbers(used["timestamp"]):
                doubt = "holds times of day, but was ignored, so every row is dated at midnight."
                findings.suggest(index, "timestamp", doubt, "time_column")
        elif "type" not in used and _wants_types(options) and _could_type(names[index], cells):
            findings.suggest(index, "type", "looks like types of event, but was ignored, so all are views.")
        elif isinstance(options, EventOptions):
            _review_outcomes(index, cells, options, findings)
    if layout.names and not options.item_column:
        _review_titles(layout.names, layout.columns["item"], used, findings)


def review_catalogue(table: Table, layout: Layout, options: ItemOptions, findings: Findings) -> None:
    if layout.site == "rankfill" or not layout.names:
        return
    _look(table, layout, findings)
    columns = findings.detected.columns
    spare = {at: name for at, name in enumerate(layout.names) if columns[at].role in (None, "property")}

    def values(index: int) -> Iterator[str]:
        for _, cells in whole_column(table, replace(layout, columns={"cell 0": index}), "cell 0")():
            yield from (cell for cell in pc.unique(cells).to_pylist() if not is_missing(cell))

    with suppress(FileError, TooLargeError):
        if "tags" in layout.columns and not options.tags_column:
            rivals = [index for index, name in spare.items() if ITEMS.standing(name, "tags") is not None]
            if rivals and all(cell == "[]" for cell in values(layout.columns["tags"])):
                doubt = f"was not read as tags, though {findings.label(layout.columns['tags'])} is empty."
                for index in filter(lambda index: any(values(index)), rivals):
                    findings.suggest(index, "tags", doubt)
        _review_local_times(table, layout, findings)
        for index, name in () if options.group_column else spare.items():
            if _GROUP_NAME.fullmatch(plain_name(name)) and _repeats(
                first_cells(table, layout, [index])[index]
            ):
                findings.suggest(
                    index, "group", "may say which items are variants, but each will be listed alone."
                )
        if "hidden" not in layout.columns and not options.hidden_column and not options.published_column:
            for index, name in spare.items():
                role = None if name in (options.properties or ()) else _state_role(name)
                if role and not look_like_dates(findings.ignored_cells.get(index, [])):
                    _review_states(index, role, values(index), findings)


def _look(table: Table, layout: Layout, findings: Findings) -> dict[str, list[str]]:
    """Notes the first values of the ignored columns, and returns the first cells under each role.

    What is wrong with a column that is not used must not stop the import.
    """
    ignored = [index for index, column in enumerate(findings.detected.columns) if column.role is None]
    with suppress(FileError, TooLargeError):
        if ignored:
            cells = first_cells(table, layout, [*ignored, *layout.columns.values()])
            findings.ignored_cells = {
                at: [cell for cell in cells[at] if not is_missing(cell)] for at in ignored
            }
            return {role: cells[index] for role, index in layout.columns.items()}
    return {}


def _repeats(cells: list[str]) -> bool:
    present = [cell for cell in cells if not is_missing(cell)]
    return len(set(present)) < len(present)


def _could_date(name: str, cells: list[str]) -> bool:
    """Numbers may be ids or amounts, so they need a name that speaks of time, or a timestamp's length."""
    stamps = all(len(cell) >= len("1700000000") for cell in cells) and not _ID_NAME.search(name)
    plausible = not mostly_numbers(cells) or stamps or DATE_NAME.search(name)
    return bool(plausible) and look_like_dates(cells)


def _could_time(name: str, cells: list[str]) -> bool:
    return bool(not name or _TIME_NAME.search(name)) and all(map(_TIME_OF_DAY.fullmatch, cells))


def _wants_types(options: InteractionOptions) -> bool:
    return isinstance(options, EventOptions) and not options.type and not options.type_column


def _could_type(name: str, cells: list[str]) -> bool:
    return are_actions(cells) or bool(_TYPE_NAME.search(name))


def _review_outcomes(index: int, cells: list[str], options: EventOptions, findings: Findings) -> None:
    """A log of what was shown says which rows were clicked, and one of orders which were called off."""
    name, values = plain_name(findings.detected.columns[index].name or ""), {cell.lower() for cell in cells}
    said = next(filter(_CALLED_OFF.fullmatch, cells), None) if _STATUS_NAME.fullmatch(name) else None
    if _OUTCOME_NAME.fullmatch(name) and values <= _NOES | _YESES and not options.value_column:
        said = min(values & _NOES, default=None)
    if said is None:
        return
    doubt = f"says {excerpt(said)} of some rows, but was ignored, so they count as interest."
    if values & _YESES and mostly_numbers(cells):
        findings.suggest(index, "value", doubt)
    else:
        findings.warn(
            f"column {index}", f"The column {findings.label(index)} {doubt} Leave them out of the file."
        )


def _review_zones(table: Table, layout: Layout, findings: Findings) -> None:
    """Dates with no zone are read as UTC, which another column or their own name may contradict."""
    at = layout.columns["timestamp"]
    names = [words_of(column.name or "") for column in findings.detected.columns]
    zones = {
        index: zones_in(cells)
        for index, cells in findings.ignored_cells.items()
        if cells and (_ZONE_NAME.search(names[index]) or all(map(_REGIONAL_ZONE.match, cells)))
    }
    zones = {index: found for index, found in zones.items() if found not in ({0}, {"Etc/UTC"})}
    words = set(names[at].split())
    if words & {"utc", "gmt"} and not _UTC_OFFSET.search((layout.names or ())[at]):
        return
    if not zones and not words & _LOCAL_WORDS:
        return
    with suppress(FileError, TooLargeError):
        dates = [cell for cell in first_cells(table, layout, [at])[at] if not is_missing(cell)]
        if not _any_local(dates):
            return
        if readable := [index for index, found in zones.items() if found]:
            doubt = "holds time zones, but was ignored, so the dates were read as UTC."
            findings.suggest(readable[0], "timestamp", doubt, "timezone_column")
        else:
            findings.warn(
                "timezone",
                f"The dates were read as UTC, though the column {findings.label(min(zones, default=at))} "
                "speaks of a time zone. If they are local times, set `timezone` to one such as Asia/Tokyo.",
            )


def _review_local_times(table: Table, layout: Layout, findings: Findings) -> None:
    """In a catalogue, such as one of concerts, a filter would take each local time for UTC."""
    columns = findings.detected.columns
    zones = [at for at, column in enumerate(columns) if _ZONE_NAME.search(words_of(column.name or ""))]
    kept = [at for at, column in enumerate(columns) if column.role == "property" and at not in zones]
    if not zones or not kept:
        return
    cells = {at: list(filter(None, found)) for at, found in first_cells(table, layout, zones + kept).items()}
    for at in kept if zones_in(cells[zones[0]]) not in ({0}, set()) else ():
        times = [cell for cell in cells[at] if ":" in cell]
        if "utc" not in words_of(columns[at].name or "") and look_like_dates(times) and _any_local(times):
            findings.warn(
                "timezone",
                f"The times in the column {findings.label(at)} count as UTC, whatever "
                f"{findings.label(zones[0])} says. Write each with its offset, as in 2024-01-31T20:00+09:00.",
            )


def _any_local(dates: list[str]) -> bool:
    return bool(are_local(pa.array(dates, pa.string())).any())


def _review_titles(names: list[str], item: int, used: dict[str, list[str]], findings: Findings) -> None:
    """A title may be the headline of a review, and several items may share one."""
    if RATINGS.standing(names[item], "title") is None and ITEMS.standing(names[item], "title") is None:
        return
    rows = len(used["item"])
    pairs = set(zip(used.get("user", [""] * rows), used["item"], strict=True))
    shared = "rating" in used and len(pairs) < rows
    filled = {index: cells for index, cells in findings.ignored_cells.items() if 2 * len(cells) > rows}
    named = [index for index in filled if LIKE_AN_ITEM.fullmatch(plain_name(names[index]))]
    unique = [index for index, cells in filled.items() if shared and len(set(cells)) == rows]
    if rivals := named or [index for index in unique if not look_like_dates(filled[index])]:
        taken = f"They were taken from {findings.label(item)}, so equal titles are one item."
        findings.suggest(rivals[0], "item", f"may hold the items' ids. {taken}")
        return
    plain = {index: plain_name(names[index]) for index in filled}
    editions = [filled[at] for at in filled if _EDITION_NAME.fullmatch(plain[at]) and len(filled[at]) == rows]
    if any(len(set(zip(used["item"], cells, strict=True))) > len(set(used["item"])) for cells in editions):
        doubt = "though other columns show that several items share a title"
    elif (
        "user" in used
        and plain_name(names[item]) == "title"
        and any(map(_REVIEW_NAME.fullmatch, plain.values()))
    ):
        doubt = "which may hold the headlines of the reviews"
    else:
        return
    findings.warn(
        "item",
        f"The items were taken from {findings.label(item)}, {doubt}. Set `item_column` to a column of ids.",
    )


def _state_role(name: str) -> str | None:
    plain = plain_name(name)
    return (
        "published" if _STATE_NAME.fullmatch(plain) else "hidden" if _HIDING_NAME.fullmatch(plain) else None
    )


def _review_states(index: int, role: str, values: Iterator[str], findings: Findings) -> None:
    hiding, others = set(), set()
    for value in values:
        try:
            hiding |= {value.strip()} if is_hidden(role, value) else set()
        except InvalidInputError:
            others.add(value)
        if len(others) > _MOST_STATES:
            break
    readable = not others
    # Among other numbers, a 0 need not be a no.
    if not (words := sorted(word for word in hiding if readable or len(word) > len("-1"))):
        return
    doubt = f"says {excerpt(words[0])} of some items, but they will be recommended like the rest."
    if readable:
        findings.suggest(index, "hidden", doubt, f"{role}_column")
    else:
        remedy = f"Keep it with `properties={findings.reference(index)}`, and filter on it."
        findings.warn(f"column {index}", f"The column {findings.label(index)} {doubt} {remedy}")
