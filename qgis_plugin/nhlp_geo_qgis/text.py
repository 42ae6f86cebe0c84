"""The plugin's sentences in English or French. ``build.py`` compiles them from the catalogue."""

from __future__ import annotations

import gettext
import re

from .identity import FOLDER, NAME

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
    return re.sub(r" (?=[:;?!%»€])|(?<=«) ", "\N{NO-BREAK SPACE}", text).format(**fields)
