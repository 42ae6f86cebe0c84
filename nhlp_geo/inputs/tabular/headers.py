"""Compare headers whatever their spelling, and find the row that holds them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence

Known = Callable[[str], bool]
"""Says whether a simplified header is one that the reader looks for."""

TOP_ROWS = 60
FOOTNOTE = re.compile(r"(#|©|\*|(sources?|notes?|champ|lecture)\b)", re.IGNORECASE)

# Only units that leave the figures as they are: "cost (k€)" must not pass for "cost".
_PLAIN_UNIT = re.compile(r"[(\[]\s*(en |in )?(€|eur|euros?|%)\s*(/\s*\w+\.?)?\s*[)\]]")
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]\s*$")
_OTHER_SCALE = re.compile(
    r"\b[km] ?(€|\$|eur)|\b(k|km|ha|total)\b|milli|thousand|000|^.\s*m[2²]", re.IGNORECASE
)
_PER_AREA = re.compile(r"(/|\b(par|per|au|le))\s*(m[2²]|sqm)", re.IGNORECASE)


def simplify(header: object) -> str:
    """Drop case, accents, punctuation and a unit in euros: "Coût (€)" gives "cout"."""
    text = unicodedata.normalize("NFKD", str(header)).casefold()
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    return "_".join(re.findall(r"[^\W_]+", _PLAIN_UNIT.sub("", text)))


def without_unit(header: str) -> str:
    """Simplify a header, less whatever ends it in brackets."""
    return simplify(_BRACKETS.sub("", header))


def rescaled(header: str) -> bool:
    """Say whether the brackets that end a header change what its figures mean, as "(k€)" does."""
    unit = _BRACKETS.search(header)
    return bool(unit and _OTHER_SCALE.search(unit[0]))


def per_area(header: str) -> bool:
    """Say whether a header states that its figures are per m²."""
    return bool(_PER_AREA.search(header))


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
