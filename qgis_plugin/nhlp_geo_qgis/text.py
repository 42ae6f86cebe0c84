"""The plugin's sentences in English or French. ``build.py`` compiles them from the catalogue."""

from __future__ import annotations

import gettext
import re

from .identity import FOLDER, NAME

_FRENCH_MARKS = str.maketrans(",.", "\N{NO-BREAK SPACE},")
_catalogue = gettext.NullTranslations()


def use_locale(locale: str) -> None:
    """Speak the locale's language if the plugin has it, and else English."""
    global _catalogue  # noqa: PLW0603
    _catalogue = gettext.translation(NAME, FOLDER / "locale", [locale.lower()[:2]], fallback=True)


def language() -> str:
    """Return the language in use, as the engine names it."""
    return _catalogue.info().get("language", "en")


def tr(english: str, **fields: object) -> str:
    """Translate a sentence, and fill in its braces."""
    text = _catalogue.gettext(english)
    if text != english:
        text = re.sub(r"(?<=\w)'(?=[\w{])", "\N{RIGHT SINGLE QUOTATION MARK}", text)
    return re.sub(r" (?=[:;?!%»€]|M€)|(?<=«) ", "\N{NO-BREAK SPACE}", text).format(**fields)


def number(value: float, digits: int = 0, *, signed: bool = False) -> str:
    """Write a number with the language's marks. What rounds to nothing has no sign."""
    rounded = round(value, digits) or 0
    text = f"{rounded:{'+' if signed and rounded else ''},.{digits}f}".replace(
        "-", "\N{MINUS SIGN}"
    )
    return text.translate(_FRENCH_MARKS) if language() == "fr" else text


def percent(share: float, digits: int = 1, *, signed: bool = False) -> str:
    """Write a fraction as a percentage."""
    return tr("{figure}%", figure=number(100 * share, digits, signed=signed))


def euros(amount: float, *, signed: bool = False) -> str:
    """Write a sum, from a million up in millions."""
    sign = "\N{MINUS SIGN}" if round(amount) < 0 else "+" * (signed and round(amount) > 0)
    if abs(amount) >= 1e6:
        return sign + tr("€{figure}M", figure=number(abs(amount) / 1e6, 1))
    return sign + tr("€{figure}", figure=number(abs(amount)))
