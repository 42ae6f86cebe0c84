"""Compare headers whatever their spelling, and find the row that holds them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache, lru_cache

Known = Callable[[str], bool]
"""Says whether a simplified header is one that the reader looks for."""

TOP_ROWS = 60
FOOTNOTE = re.compile(r"(#|```|©|\*|(sources?|notes?|champ|lecture)\b)", re.IGNORECASE)

# Only units that leave the figures as they are: "cost (k€)" must not pass for "cost".
_PLAIN_UNIT = re.compile(r"[(\[]\s*(en |in )?(€|eur|euros?|%)\s*(/\s*\w+\.?)?\s*[)\]]")
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]\s*$")
_OTHER_SCALE = re.compile(
    r"\b[km] ?(€|\$|eur)|\b(k|km|ha|total)\b|milli|thousand|000|^.\s*m[2²]", re.IGNORECASE
)
_MULTIPLES = {
    r"\bk ?(€|eur)|milliers? d.(€|eur)|thousands? (of )?(€|eur)": 1e3,
    r"\b(?-i:M) ?(€|eur)|millions? (d.|of )?(€|eur)": 1e6,
}
_PER_AREA = re.compile(r"(/|\b(par|per|au|le))\s*(m[2²]|sqm)", re.IGNORECASE)
# R writes a dot for each sign that it does not allow in a name, and an X before a digit.
_FROM_R = (
    (r"^(ï\.\.|X\.U\.FEFF\.|X(?=\d\w*\.))", ""),
    (r"\.{4}m[.2²]\.$", " (€/m²)"),
    (r"\.\.m\.\.$", " (m²)"),
    (r"\.\.([kM])\.\.$", r" (\1€)"),
    (r"\.\.(\w+)\.$", r" (\1)"),
    (r"\.m\.$", " m²"),
)
_CUT = 10
_REGEX_PART = re.compile(r"\(\?<?[:!=]|\{[\d,]*\}|(\\.|\[[^]]*\]|[\w.])")


def _as_typed(header: object) -> str:
    text = str(header)
    if "." in text and " " not in text:
        for pattern, original in _FROM_R:
            text = re.sub(pattern, original, text)
    return text


def simplify(header: object) -> str:
    """Drop case, accents, punctuation and a unit in euros: "Coût (€)" gives "cout"."""
    return _simplified(_as_typed(header))


@lru_cache(maxsize=4096)
def _simplified(header: str) -> str:
    text = unicodedata.normalize("NFKD", header).casefold()
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    return "_".join(re.findall(r"[^\W_]+", _PLAIN_UNIT.sub("", text)))


def without_unit(header: str) -> str:
    """Simplify a header, less whatever ends it in brackets."""
    return simplify(_BRACKETS.sub("", _as_typed(header)))


def rescaled(header: str) -> bool:
    """Say whether the brackets that end a header change what its figures mean, as "(k€)" does."""
    unit = _BRACKETS.search(_as_typed(header))
    return bool(unit and _OTHER_SCALE.search(unit[0]))


def euros_in(header: str) -> float:
    """Return the euros that a header's figures count in: 1,000 if it says "k€"; by default 1."""
    text = _as_typed(header).replace("_", " ")
    return next((n for said, n in _MULTIPLES.items() if re.search(said, text, re.IGNORECASE)), 1)


def per_area(header: str) -> bool:
    """Say whether a header states that its figures are per m²."""
    return bool(_PER_AREA.search(_as_typed(header)))


def may_be_cut(header: str) -> bool:
    """Say whether a header is as long as a shapefile allows."""
    # Among words, the tenth byte is lost if it is a space or half a letter.
    return len(header) <= _CUT <= len(header.encode(errors="replace")) + (" " in header)


def cut_from(pattern: str, header: str) -> bool:
    """Say whether a shapefile may have cut a header from a name that, simplified, fits a pattern.

    It keeps ten bytes; or eight and a number, as in "poids_di_1", where two names would be alike.
    """
    if not may_be_cut(header):
        return False
    kept = re.sub(r"_\d$", "", header).rstrip("\N{REPLACEMENT CHARACTER}")
    start = simplify(kept + "x")[:-1]  # the letter keeps a last space or underscore
    return len(start) > 3 and bool(_starts(pattern).fullmatch(start))


@cache
def _starts(pattern: str) -> re.Pattern[str]:
    """Match the start of whatever a pattern matches: the text may end before any letter."""
    return re.compile(_REGEX_PART.sub(lambda m: f"(?:{m[1]}|$)" if m[1] else m[0], pattern))


def find_header(top: Sequence[Sequence[object]], known: Known) -> tuple[int, int]:
    """Return which of a table's first rows is its header, and how many known names it holds."""
    filled = [[i for i, cell in enumerate(row) if str(cell).strip()] for row in top]
    extents = Counter(cells[-1] + 1 for cells in filled if len(cells) > 1)
    scores = [
        len({key for key in map(simplify, filter(_is_word, row)) if known(key)}) for row in top
    ]
    best = max(scores, default=0)
    if best > 1 or (best and not extents):
        return scores.index(best), best
    # With no names to go by, the header is the first row that spans the table.
    usual = extents.most_common(1)[0][0] if extents else 1
    for row, cells in enumerate(filled):
        if cells and cells[-1] + 1 >= usual:
            below = max(map(len, filled[row + 1 :]), default=0)
            if len(cells) >= min(below, usual) - 1:
                return row, scores[row]
    return 0, 0


def _is_word(cell: object) -> bool:
    return isinstance(cell, str) and 0 < len(cell) < 100 and not cell[0].isdigit()
