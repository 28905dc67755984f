"""Reduce Unicode's many ways of writing one thing to the one that the rules expect."""

import functools
import re
import unicodedata
from collections.abc import Iterator

LATIN = "A-Za-zÀ-ÖØ-öø-ɏḀ-ỿ"
DEVANAGARI = "\u0900-\u0963\u0971-\u097f"
KANA = "ぁ-ゖゝゞァ-ヺー-ヾ"
HAN = "々〆〇\u3400-\u4dbf\u4e00-\u9fff\U00020000-\U0003134f"

_REPLACEMENTS = {
    **dict.fromkeys("‘’‚‛ʼʻ´′", "'"),
    **dict.fromkeys("‐‑‒", "-"),
    **dict.fromkeys("―─⸺⸻", "—"),
    **dict.fromkeys("«‹„「『《〈", "“"),
    **dict.fromkeys("»›」』》〉", "”"),
    **dict.fromkeys("【〔", "("),
    **dict.fromkeys("】〕", ")"),
    **dict.fromkeys("〜～", "~"),
    **dict.fromkeys("।॥｡．", "。"),
    **dict.fromkeys("，､", "、"),  # never a thousands separator
    "″": '"',
    "⁄": "/",
    "\u200b": "",
}
# Compatibility forms would lose what these mean: x² is not x2.
_KEPT = frozenset("…ºª№¼½¾⅐⅑⅒⅓⅔⅕⅖⅗⅘⅙⅚⅛⅜⅝⅞⁰¹²³⁴⁵⁶⁷⁸⁹⁻\ufffc")
_SILENT = re.compile("[™℠®\ufe00-\ufe0f\u20e3\u034f\u115f\u1160\u3164\U000e0100-\U000e01ef]")
_PIECES = re.compile(
    r"(?P<terminal_colour>\x1b\[[0-9;]*[A-Za-z])|(?P<space>\s+)"
    r"|.[\u0300-\u036f\u3099\u309a\uff9e\uff9f]*",
    re.DOTALL,
)
_ALREADY_CLEAN = re.compile(r"(?: ?[!-~])*+ ?")


def is_clean(text: str) -> bool:
    return _ALREADY_CLEAN.fullmatch(text) is not None


def clean_pieces(text: str) -> Iterator[tuple[int, int, str]]:
    """Start, end and replacement of each character with its accents, and each run of spaces."""
    for match in _PIECES.finditer(text):
        if match.lastgroup != "terminal_colour":
            yield *match.span(), " " if match.lastgroup == "space" else _replacement(match[0])


def clean_text(text: str) -> str:
    return text if is_clean(text) else "".join(piece for _, _, piece in clean_pieces(text))


def script_of(letter: str) -> str:
    """A name for the writing system of `letter`, such as "Cyrillic"."""
    name = unicodedata.name(letter, "unknown").replace("-", " ").split()[0].title()
    return {"Cjk": "Han", "Ideographic": "Han", "Hiragana": "Kana", "Katakana": "Kana"}.get(
        name, name
    )


@functools.lru_cache(maxsize=4096)
def _replacement(cluster: str) -> str:
    first = cluster[0]
    category = unicodedata.category(first)
    if first in _REPLACEMENTS:
        return _REPLACEMENTS[first]
    if first in _KEPT:
        return first
    if category == "Cf" or _SILENT.match(first):
        return ""
    if category in {"Cc", "Cs", "Co", "Cn"}:
        return " "
    if category == "Nd":
        return str(unicodedata.digit(first))
    # Accents that compose with nothing are decoration.
    return re.sub("[\u0300-\u036f\u3099\u309a]", "", unicodedata.normalize("NFKC", cluster[:4]))
