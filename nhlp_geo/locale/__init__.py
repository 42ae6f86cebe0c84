"""Our sentences in English or French. ``fr.po`` is the one catalogue."""

from nhlp_geo.locale.catalogue import LANGUAGES, format_number, translate
from nhlp_geo.locale.messages import NAMING, Message, Option, join, name_some, plural, tr

__all__ = [
    "LANGUAGES", "NAMING", "Message", "Option", "format_number", "join", "name_some", "plural",
    "tr", "translate",
]  # fmt: skip
