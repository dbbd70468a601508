"""Tells legacy code pages apart. No file marks them, so the choice is reported, or left to the user."""

import re

from charset_normalizer import from_bytes

from ..errors import FileError, excerpt
from ..findings import Findings

_CODE_PAGES = [
    *(f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 949, 850, 866)),
    *("gb18030", "big5", "euc_jp", "koi8_r", "mac_roman", "iso8859_2"),
]
# French; Spanish and Portuguese; Italian and Catalan; German, Swedish and Finnish; Danish and Norwegian.
_WESTERN_LETTERS = ["àâæçéèêëîïôœùûüÿ", "áàâãçéêíñóôõúüªº", "àçéèíìïóòúùü", "äåéöüß", "æøåé"]
_WESTERN_MARKS = "\xa0–—‘’‚“”„…•·«»¡¿°©®™€£¥§´×½¼¾²³"
_WESTERN_WORD = re.compile(
    "|".join(f"[\\x00-\\x7f{letters}{_WESTERN_MARKS}]+" for letters in _WESTERN_LETTERS), re.IGNORECASE
)
# Other scripts and code pages, read as cp1252, give runs of accents, or marks and capitals inside words.
_NOT_WESTERN = re.compile(r"[À-ÿ]{3}|[a-z][À-ÞŒŸ]|[A-Za-z][‘‚“”„•¡¿£¥§½¼¾²³©«»][a-zÀ-ÿ]|[^\x00-\x7f]{4}")
# Of the words that are not ASCII. It is under 1 to allow for a few foreign names.
_WESTERN_SHARE = 0.9
# The best code page must beat the next by this much, since a wrong guess garbles text silently.
_CLEAR_LEAD = 0.1


def guess_code_page(phrases: list[bytes], findings: Findings) -> str:
    """`phrases` are the file's runs of words that hold a byte beyond ASCII."""
    encoding = "cp1252" if _reads_as_western(phrases) else _clear_winner(phrases)
    findings.warn(
        "encoding",
        f"The file is not UTF-8, and was read as {encoding}, which gives "
        f"{excerpt(phrases[0].decode(encoding, 'replace'))}. If that is wrong, set `encoding`.",
    )
    return encoding


def _reads_as_western(phrases: list[bytes]) -> bool:
    words = [word for word in b" ".join(phrases).decode("cp1252", "replace").split(" ") if not word.isascii()]
    western = sum(bool(_WESTERN_WORD.fullmatch(word)) and not _NOT_WESTERN.search(word) for word in words)
    return western >= _WESTERN_SHARE * len(words)


def _clear_winner(phrases: list[bytes]) -> str:
    matches = from_bytes(b"\n".join(phrases), cp_isolation=_CODE_PAGES, preemptive_behaviour=False)
    ranked = sorted(matches, key=lambda match: match.chaos - match.coherence)
    scores = [match.coherence - match.chaos for match in ranked]
    # Coherence is zero when there is too little text to recognise a language in.
    if ranked and ranked[0].coherence > 0 and (len(ranked) == 1 or scores[0] - scores[1] >= _CLEAR_LEAD):
        return ranked[0].encoding
    candidates = [match.encoding for match in ranked[:4]] or _CODE_PAGES[:3]
    example = max(phrases, key=lambda phrase: len({phrase.decode(name, "replace") for name in candidates}))
    readings = ", ".join(f"{excerpt(example.decode(name, 'replace'))} in {name}" for name in candidates)
    raise FileError(
        f"The file is not UTF-8, and its code page is unclear: it has {readings}. "
        "Set `encoding`, or save it as UTF-8."
    )
