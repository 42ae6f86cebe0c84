"""The plugin's sentences in English or French. ``fr.json`` maps one to the other."""

from __future__ import annotations

import json
import re

from .identity import FOLDER

_translations: dict[str, str] = {}


def use_locale(locale: str) -> None:
    """Speak French for a French locale, and English for any other."""
    _translations.clear()
    if locale.lower().startswith("fr"):
        _translations.update(json.loads((FOLDER / "fr.json").read_text(encoding="utf-8")))


def language() -> str:
    """Return the language in use, as the engine names it."""
    return "fr" if _translations else "en"


def tr(english: str, **fields: object) -> str:
    """Translate a sentence, and fill in its braces."""
    text = _translations.get(english, english)
    return re.sub(r" (?=[:;?%»€])|(?<=«) ", "\N{NO-BREAK SPACE}", text).format(**fields)
