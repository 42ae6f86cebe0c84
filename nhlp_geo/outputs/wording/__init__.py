"""Our own sentences and number formats, in English or French.

The sentences live in the TOML files beside this one, the two languages side by side.
"""

import math
import re
import tomllib
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.resources import files
from numbers import Real
from typing import Any

from nhlp_geo.errors import unknown_choice

LANGUAGES = ("en", "fr")
MISSING = "–"
_NO_BREAK = "\N{NO-BREAK SPACE}"
_THOUSANDS = "\N{NARROW NO-BREAK SPACE}"


def is_number(value: object) -> bool:
    """Tell a finite number from None, NaN, infinity and text."""
    return isinstance(value, Real) and math.isfinite(value)


class Wording:
    """Sentences by key, and numbers as the language writes them. A missing number is a dash."""

    def __init__(self, lang: str) -> None:
        if not isinstance(lang, str) or lang not in LANGUAGES:
            raise unknown_choice("language", lang, LANGUAGES)
        self.lang = lang
        self._texts = _catalogue(lang)

    def __call__(self, key: str, /, count: float | None = None, **fields: object) -> str:
        """Fill in a sentence. `count` picks one side of ``singular|plural``."""
        text = self._texts[key]
        if count is not None:
            singular = abs(count) < 2 if self.lang == "fr" else count == 1
            text = text.split("|")[0 if singular else -1]
            fields["count"] = self.plain(count)
        return text.format(**fields)

    def __contains__(self, key: str) -> bool:
        return key in self._texts

    def section(self, name: str) -> dict[str, str]:
        """Return one table of sentences, unfilled."""
        start = f"{name}."
        return {k.removeprefix(start): v for k, v in self._texts.items() if k.startswith(start)}

    def term(self, section: str, value: object) -> str:
        """Word a label if it is one of ours. Any other is the user's, and stays as typed."""
        return self._texts.get(f"{section}.{value}", str(value))

    def recorded(self, summary: Mapping[str, Any], kind: str) -> list[str]:
        """Return a plan's "warnings" or "notes"."""
        french = (summary.get("french") or {}) if self.lang == "fr" else {}
        return [french.get(text, text) for text in summary.get(kind) or ()]

    def listing(self, names: Iterable[str], most: int = 9) -> str:
        """Join names as a sentence does, and count those past the first `most`."""
        items = list(names)
        if len(items) > most + 1:
            items = [*items[:most], self("unit.others", count=len(items) - most)]
        if len(items) < 2:
            return "".join(items)
        return self("unit.pair", first=", ".join(items[:-1]), last=items[-1])

    def number(self, value: Any, digits: int = 0) -> str:
        """Write a number with its thousands grouped."""
        if not is_number(value):
            return MISSING
        text = f"{value:z,.{digits}f}".replace("-", "−")
        return text.replace(",", _THOUSANDS).replace(".", ",") if self.lang == "fr" else text

    def plain(self, value: Any) -> str:
        """Write a number with only the decimals that it needs, up to four."""
        if not is_number(value):
            return MISSING
        return self.number(value, next(d for d in range(5) if round(value, d) == round(value, 4)))

    def score(self, value: Any) -> str:
        """Write a utility or an objective."""
        return self.number(value, 3)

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
                return sign + _NO_BREAK + self("unit.percent", value=self.number(shown, digits))
        return self("unit.percent", value=self.number(points, digits))

    def euros(self, value: Any) -> str:
        """Write a sum of money, in millions where it is large."""
        if not is_number(value):
            return MISSING
        if value <= -1:
            return f"−{self.euros(-value)}"
        if abs(value) < 1e6:
            return self("unit.euros", value=self.number(value))
        digits = 2 if abs(value) < 1e7 else 1 if abs(value) < 1e9 else 0
        return self("unit.millions", value=self.number(value / 1e6, digits))

    def price(self, value: Any) -> str:
        """Write a price per m²."""
        return self("unit.price", value=self.number(value)) if is_number(value) else MISSING

    def distance(self, value: Any, unit: str) -> str:
        """Write a distance in "km", or a travel time in "min"."""
        return self.number(value, 1) + _NO_BREAK + unit if is_number(value) else MISSING


@cache
def _catalogue(lang: str) -> dict[str, str]:
    texts = {}
    for file in files(__name__).iterdir():
        if file.name.endswith(".toml"):
            for section, entries in tomllib.loads(file.read_text(encoding="utf-8")).items():
                for key, versions in entries.items():
                    texts[f"{section}.{key}"] = _typeset(versions[lang])
    return texts


def _typeset(text: str) -> str:
    """Keep French punctuation and units on the line of the word that they follow."""
    return re.sub(r" (?=[:;?!%»€]|M€)|(?<=«) ", _NO_BREAK, text)
