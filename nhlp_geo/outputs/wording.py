"""Sentences and numbers in the one language of a map, a report or a workbook."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from nhlp_geo.errors import unknown_choice
from nhlp_geo.locale import LANGUAGES, format_number, tr, translate
from nhlp_geo.outputs.terms import TERMS

MISSING = "–"
PERCENT, EUROS, PRICE = tr("{value}%"), tr("€{value}"), tr("€{value}/m²")
LABELLED = tr("{label}: {value}")
_NO_BREAK = "\N{NO-BREAK SPACE}"


def is_number(value: object) -> bool:
    """Tell a finite number from None, NaN, infinity and text."""
    return isinstance(value, Real) and math.isfinite(value)


class Wording:
    """Writes sentences and numbers in a language. A missing number is a dash."""

    def __init__(self, lang: str) -> None:
        if not isinstance(lang, str) or lang not in LANGUAGES:
            raise unknown_choice(tr("language"), lang, LANGUAGES)
        self.lang = lang

    def __call__(self, template: str, /, **fields: object) -> str:
        """Translate a sentence and fill it in. Name the instance ``say``, for the catalogue."""
        return template and tr(template, **fields).render(self.lang)

    def plural(self, one: str, many: str, count: float, /, **fields: object) -> str:
        """Do the same for a sentence that agrees with its field ``{count}``."""
        return translate(one, self.lang, many, count).format(count=self.plain(count), **fields)

    def term(self, kind: str, value: object) -> str:
        """Word a value if it is one of `TERMS`. Any other is the user's, and stays as typed."""
        known = TERMS[kind].get(str(value))
        return known.render(self.lang) if known else str(value)

    def recorded(self, kind: str, *summaries: Mapping[str, Any]) -> list[str]:
        """Gather the "warnings" or the "notes" of some records, each once."""
        french = [(each.get("french") or {}) if self.lang == "fr" else {} for each in summaries]
        pairs = zip(summaries, french, strict=True)
        texts = (own.get(text, text) for each, own in pairs for text in each.get(kind) or ())
        return list(dict.fromkeys(texts))

    def listing(self, names: Iterable[str], most: int = 9) -> str:
        """Join names as a sentence does, and count those past the first `most`."""
        items = list(names)
        if len(items) > most + 1:
            items = [
                *items[:most],
                self.plural("{count} other", "{count} others", len(items) - most),
            ]
        if len(items) < 2:
            return "".join(items)
        return self(tr("{first} and {last}"), first=", ".join(items[:-1]), last=items[-1])

    def number(self, value: Any, digits: int = 0) -> str:
        """Write a number with its thousands grouped."""
        if not is_number(value):
            return MISSING
        return format_number(value, f"z,.{digits}f", self.lang).replace("-", "−")

    def plain(self, value: Any) -> str:
        """Write a number with only the decimals that it needs, up to four."""
        if not is_number(value):
            return MISSING
        return self.number(value, next(d for d in range(5) if round(value, d) == round(value, 4)))

    def score(self, value: Any) -> str:
        """Write a utility or an objective."""
        return self.number(value, 3)

    def access(self, value: Any) -> str:
        """Write a number of homes within reach, to about three figures."""
        return self.number(value, sum(value < n for n in (1, 10, 100)) if is_number(value) else 0)

    def percent(self, value: Any, digits: int | None = None) -> str:
        """Write a fraction as a percentage, never rounding "nearly" to "none" or to "all"."""
        if not is_number(value):
            return MISSING
        points = round(100 * value, 7)
        if digits is None:
            digits = int(points % 1 != 0 and (abs(points) < 10 or abs(points - 100) < 1))
        step = 10.0**-digits
        for near, sign, shown in ((0, "<", step), (100, ">", 100 - step)):
            if 0 < points < 100 and abs(points - near) <= step / 2:
                return sign + _NO_BREAK + self(PERCENT, value=self.number(shown, digits))
        return self(PERCENT, value=self.number(points, digits))

    def euros(self, value: Any) -> str:
        """Write a sum of money, in millions where it is large."""
        if not is_number(value):
            return MISSING
        if value <= -1:
            return f"−{self.euros(-value)}"
        if abs(value) < 1e6:
            return self(EUROS, value=self.number(value))
        digits = 2 if abs(value) < 1e7 else 1 if abs(value) < 1e9 else 0
        return self(tr("€{value}M"), value=self.number(value / 1e6, digits))

    def price(self, value: Any) -> str:
        """Write a price per m²."""
        return self(PRICE, value=self.number(value)) if is_number(value) else MISSING

    def distance(self, value: Any, unit: str) -> str:
        """Write a distance in "km", a travel time in "min", or with "" a bare number."""
        return self.number(value, 1) + (_NO_BREAK + unit if unit and is_number(value) else "")

    def sites(self, count: float) -> str:
        """Write a number of sites."""
        return self.plural("{count} site", "{count} sites", count)

    def dwellings(self, count: float) -> str:
        """Write a number of dwellings, rounded."""
        return self.plural("{count} dwelling", "{count} dwellings", round(count))
