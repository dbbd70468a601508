"""Items that are links, and the tracking parameters that make many ids of one page."""

import pyarrow as pa
import pyarrow.compute as pc

_NAMES = (
    r"(?:utm|mtm|pk|hsa)_\w+|(?:fb|g|d|ms|tt|tw|y)cl[ik]?i?d|gclsrc|[gw]braid|gad_\w+|srsltid|igshid|li_fat_id"
    r"|mc_[ce]id|mkt_tok|_ga|_gl|_hsenc|_hsmi"
)
TRACKED = rf"(?i)[?&](?:{_NAMES})="


def without_tracking(links: pa.Array) -> pa.Array:
    """The other parameters stay, in their order."""
    for pattern, rest in [
        (rf"&(?:{_NAMES})=[^&#]*", ""),
        (rf"\?(?:{_NAMES})=[^&#]*&", "?"),
        (rf"\?(?:{_NAMES})=[^&#]*", ""),
    ]:
        links = pc.replace_substring_regex(links, f"(?i){pattern}", rest)
    return links
