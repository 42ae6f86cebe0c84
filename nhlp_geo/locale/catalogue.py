"""What changes with the language: a sentence's translation, and the marks in a number."""

import gettext
import io
import re
from functools import cache
from pathlib import Path

LANGUAGES = ("en", "fr")


def translate(english: str, lang: str, many: str | None = None, count: float = 1) -> str:
    """Return a sentence, still unfilled. With `many`, its plural, `count` picks the form."""
    if lang == "en":
        return english if many is None or count == 1 else many
    known = _translations(lang)
    text = (
        known.gettext(english) if many is None else known.ngettext(english, many, int(abs(count)))
    )
    text = re.sub(r"(?<=\w)'(?=[\w{])", "\N{RIGHT SINGLE QUOTATION MARK}", text)
    # French punctuation and units stay on the line of the word that they follow.
    return re.sub(r" (?=[:;?!%»€]|M€)|(?<=«) ", "\N{NO-BREAK SPACE}", text)


def format_number(value: float, form: str, lang: str) -> str:
    """Format a number as `format` does, with the language's marks."""
    text = format(value, form)
    return text if lang == "en" else text.translate(_marks(lang))


@cache
def _marks(lang: str) -> dict[int, str]:
    from babel.numbers import get_decimal_symbol, get_group_symbol

    marks = {",": get_group_symbol(lang), ".": get_decimal_symbol(lang), "%": "\N{NO-BREAK SPACE}%"}
    return str.maketrans(marks)


@cache
def _translations(lang: str) -> gettext.GNUTranslations:
    """Compile the catalogue in memory, so that there is no binary copy to fall behind it."""
    from babel.messages import mofile, pofile

    compiled = io.BytesIO()
    with (Path(__file__).parent / f"{lang}.po").open("rb") as file:
        mofile.write_mo(compiled, pofile.read_po(file))
    compiled.seek(0)
    return gettext.GNUTranslations(compiled)
