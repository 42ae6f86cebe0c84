"""Tell which encoding a text file uses."""

import codecs

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.files import Content
from nhlp_geo.inputs.tabular.recording import keep_options
from nhlp_geo.locale import tr
from nhlp_geo.provenance import Provenance

HOW_TO_DECODE = tr("Save it as UTF-8, or name its encoding, as in `encoding=cp850`.")

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FRENCH = set("àâäçéèêëîïôöùûüÿœæÀÂÇÉÈÊËÎÏÔÙÛÜŒáíóúñß€²°«»’‘“”–—…©\xa0")


def find_encoding(content: Content, declared: str | None, record: Provenance) -> str:
    """Return the encoding of a file. `declared` counts only where the file is not Unicode."""
    if declared:
        try:
            "a".encode(declared)
        except LookupError:
            message = tr("Unknown encoding {declared!r}. {remedy}")
            raise InputError(message, declared=declared, remedy=HOW_TO_DECODE) from None
    with content.open() as stream:
        block = stream.read(1 << 20)
        for mark, encoding in _MARKS:
            if block.startswith(mark):
                return encoding
        if b"\0" in block[:4096]:
            return _wide_encoding(block[:4096], content.name)
        while block and block.isascii():
            block = stream.read(1 << 20)
        block += stream.read(4)
        more = bool(stream.read(1))
    try:
        codecs.getincrementaldecoder("utf-8")().decode(block, final=not more)
    except UnicodeDecodeError:
        keep_options(record, encoding=declared)
        return declared or _code_page(block, content.name, record)
    return "utf-8"


def _wide_encoding(start: bytes, name: str) -> str:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) < len(start) / 4 or min(even, odd) > len(start) / 16:
        message = tr("{file} is not a table. Give a CSV or text file, a workbook or Parquet.")
        raise InputError(message, file=name)
    return "utf-16-be" if even > odd else "utf-16-le"


def _code_page(block: bytes, name: str, record: Provenance) -> str:
    """Accept Windows-1252 if it gives likely letters, which DOS and Mac code pages do not."""
    text = block.decode("cp1252", errors="replace")
    if "Ã©" in text:
        message = tr("{file} mixes UTF-8 with another encoding. Save it all as UTF-8.")
        raise InputError(message, file=name)
    accents = [letter for letter in text if not letter.isascii()]
    if sum(letter in _FRENCH for letter in accents) < 0.8 * len(accents):
        at = next(i for i, c in enumerate(text) if not c.isascii() and c not in _FRENCH)
        line = text[text.rfind("\n", 0, at) + 1 : at + 12][-30:].strip()
        message = tr(
            "{file} is not UTF-8, and read as Windows-1252 it gives {line!r}. {remedy} Excel's "
            "MS-DOS CSV is cp850, and its Macintosh CSV is mac_roman."
        )
        raise InputError(message, file=name, line=line, remedy=HOW_TO_DECODE)
    record.note("{file} is not UTF-8, and was read as Windows-1252.", file=name)
    return "cp1252"
