"""Sentences that keep their parts, so that whoever shows them picks the language and the names.

A template has `str.format` fields, and names an option between backticks, as in
"Raise `max_snap`." or "Use `metric=time`.". Values are never searched for either.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from numbers import Real
from string import Formatter
from typing import Any, Self

from nhlp_geo.locale.catalogue import format_number, translate

OPTION = re.compile(r"`(\w+)(?:=([^`]+))?`")


@dataclass(frozen=True)
class Option:
    """An option in a sentence, by its key in a study file, and perhaps a value to give it."""

    key: str
    value: str | None = None

    def __str__(self) -> str:
        # Each reader calls its own mapping of headers "columns".
        name = "columns" if self.key.endswith("_columns") else self.key
        return name if self.value is None else f"{name}={self.value!r}"


#: How the front end at work names an option. By default, as an argument in Python.
NAMING: ContextVar[Callable[[Option], str]] = ContextVar("naming", default=str)


class Message(str):
    """English text that can say itself in French. `+` and `join` keep that; f-strings do not."""

    __slots__ = ("_fields", "_forms")
    _forms: tuple[str, ...]
    _fields: Mapping[str, Any]

    def __new__(cls, forms: tuple[str, ...], fields: Mapping[str, Any]) -> Self:
        """Take a template, a singular and a plural, or no template to run the fields together."""
        message = super().__new__(cls, "".join(map(str, _parts(forms, fields, "en"))))
        message._forms, message._fields = forms, fields
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (self._forms, self._fields)

    def __add__(self, other: str) -> Message:
        return join((self, other), "")

    def __radd__(self, other: str) -> Message:
        return join((other, self), "")

    def fill(self, **fields: object) -> Message:
        """Fill in a template that was marked with no fields."""
        return Message(self._forms, fields)

    def parts(self, lang: str) -> list[str | Option]:
        """Return the sentence as text and options, for a front end that names them itself."""
        return [part for part in _parts(self._forms, self._fields, lang) if part]

    def render(self, lang: str) -> str:
        """Return the sentence in a language, with its options named as `NAMING` has it."""
        name = NAMING.get()
        return "".join(p if isinstance(p, str) else name(p) for p in self.parts(lang))


def tr(template: str, /, **fields: object) -> Message:
    """Mark a sentence for translation, and fill it in. With no fields, its braces stay."""
    if isinstance(template, Message):
        return template.fill(**fields) if fields else template
    return Message((template,), fields)


def plural(one: str, many: str, count: float, /, **fields: object) -> Message:
    """Do as `tr` for a sentence that agrees with its field ``{count}``."""
    return Message((one, many), {"count": count, **fields})


def join(items: Iterable[object], between: str = ", ") -> Message:
    """Join messages, options and users' text. Plain text is never translated."""
    pieces = [piece for item in items for piece in (between, item)][1:]
    return Message((), {str(i): piece for i, piece in enumerate(pieces)})


def name_some(items: Iterable[object], most: int = 10) -> Message:
    """List the first items for a message, and count the rest."""
    names = list(items)
    shown, rest = join(names[:most]), len(names) - most
    return shown if rest <= 0 else tr("{names} and {rest} more", names=shown, rest=rest)


def _parts(forms: tuple[str, ...], fields: Mapping[str, Any], lang: str) -> Iterator[str | Option]:
    if not forms:
        for piece in fields.values():
            yield from _value(piece, "", None, lang)
        return
    template = translate(forms[0], lang, forms[1] if forms[1:] else None, fields.get("count", 1))
    pieces = Formatter().parse(template) if fields else [(template, None, None, None)]
    for text, name, form, conversion in pieces:
        start = 0
        for option in OPTION.finditer(text):
            yield from (text[start : option.start()], Option(*option.groups()))
            start = option.end()
        yield text[start:]
        if name is not None:
            yield from _value(fields[name], form or "", conversion, lang)


def _value(value: Any, form: str, conversion: str | None, lang: str) -> Iterator[str | Option]:
    if isinstance(value, BaseException):
        value = getattr(value, "message", None) or str(value)
    if conversion == "r":
        quoted = isinstance(value, str) and lang == "fr"
        text = repr(str(value) if isinstance(value, str) else value)
        yield f"«\N{NO-BREAK SPACE}{value}\N{NO-BREAK SPACE}»" if quoted else text
    elif isinstance(value, Message):
        yield from value.parts(lang)
    elif isinstance(value, Option):
        yield value
    elif form and isinstance(value, Real):
        yield format_number(value, form, lang)  # type: ignore[arg-type]
    else:
        yield format(value, form)
