"""Read one option's value, typed as text on the command line or as TOML in a study file."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from nhlp_geo.errors import InputError

Parser = Callable[[Any], Any]
MAX_RANGE = 10_000
_SPACES = re.compile(r"[\s_]")
_TWO_READINGS = re.compile(r"[1-9]\d{0,2},\d{3}")
_THOUSANDS = re.compile(r"\d{1,3}(,\d{3}){2,}(\.\d*)?")
_MULTIPLES = {
    r"k|mille|thousands?": 1e3,
    r"(?-i:M)|mio|millions?": 1e6,
    r"mds?|mrd|milliards?|bn|billions?": 1e9,
}
_EUROS = r"€|(?:d['’]\s*)?eur(?:os?)?"
_AMOUNT = re.compile(rf"€?(.*\d)\s*(?:({')|('.join(_MULTIPLES)}))?\s*(?:{_EUROS})?", re.IGNORECASE)


def text(value: Any) -> str:
    """Read a word."""
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise InputError("expected some text, not {value!r}", value=value)
    return str(value).strip()


def one_of(choices: Sequence[str]) -> Parser:
    """Read a word from a list."""

    def read(value: Any) -> Any:
        if value not in choices:
            raise InputError(
                "expected one of {known}, not {value!r}", known=", ".join(choices), value=value
            )
        return value

    return read


def switch(value: Any) -> bool:
    """Read true or false."""
    if not isinstance(value, bool):
        raise InputError("expected true or false, without quotes, not {value!r}", value=value)
    return value


def number(value: Any) -> float:
    """Read a number, which may have a decimal comma and spaced thousands."""
    if isinstance(value, str):
        bare = _SPACES.sub("", value)
        if _TWO_READINGS.fullmatch(bare):
            whole, point = bare.replace(",", ""), bare.replace(",", ".")
            raise InputError(
                "{value!r} reads two ways. Write {whole} or {point}",
                value=value,
                whole=whole,
                point=point,
            )
        value = bare.replace(",", "" if _THOUSANDS.fullmatch(bare) else ".")
    try:
        found = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        found = math.nan
    if not math.isfinite(found):
        raise InputError("expected a number, not {value!r}", value=value)
    return found


def whole(value: Any) -> int:
    """Read a whole number."""
    if not (found := number(value)).is_integer():
        raise InputError("expected a whole number, not {value!r}", value=value)
    return int(found)


def fraction(value: Any) -> float:
    """Read 0.3, 30% or 1/3."""
    if isinstance(value, str) and value.strip().endswith("%"):
        return number(value.strip()[:-1]) / 100
    if isinstance(value, str) and "/" in value:
        above, below = map(number, value.split("/", 1))
        if not below:
            raise InputError("{value!r} divides by zero", value=value)
        return number(above / below)
    return number(value)


def fractions(value: Any) -> float | list[float]:
    """Read one fraction, or a study file's list of them."""
    return [fraction(each) for each in value] if isinstance(value, list) else fraction(value)


def money(value: Any) -> float:
    """Read an amount such as 1200000, "1 200 000 €", 1.2M or "150 millions d'euros"."""
    if isinstance(value, str) and (parts := _AMOUNT.fullmatch(value.strip())):
        named = zip(parts.groups()[1:], _MULTIPLES.values(), strict=True)
        return number(number(parts[1]) * next((size for word, size in named if word), 1))
    return number(value)


def or_none(parse: Parser) -> Parser:
    """Also accept the word none, with which a flag can undo a study file's value."""
    return lambda value: None if value is None or str(value).lower() == "none" else parse(value)


def word_or(parse: Parser, case: Callable[[str], str] = str.lower) -> Parser:
    """Also accept a word, which the library checks against its own list."""
    return lambda value: case(text(value)) if str(value)[:1].isalpha() else parse(value)


def words(value: Any) -> list[str]:
    """Read a list, whose items commas may separate."""
    if isinstance(value, list | tuple):
        return [text(each) for each in value]
    return [text(each) for each in text(value).split(",")]


def listed(value: Any) -> list[str]:
    """Read the values of a flag that repeats, or a study file's list, without splitting any."""
    return [text(each) for each in (value if isinstance(value, list | tuple) else [value])]


def pairs(parse: Parser) -> Parser:
    """Read a TOML table, or name=value pairs in one text or several."""

    def read(value: Any) -> dict[str, Any]:
        if isinstance(value, Mapping):
            return {str(name): parse(each) for name, each in value.items()}
        found = {}
        for given in value if isinstance(value, list | tuple) else [value]:
            for pair in re.split(r",\s*(?=[^\W\d]\w*=)", text(given)):
                name, equals, each = pair.partition("=")
                if not equals:
                    raise InputError("expected name=value, not {pair!r}", pair=pair)
                found[name.strip()] = parse(each)
        return found

    return read


def gamma(value: Any) -> float | dict[str, int]:
    """Read one gamma, or one per scenario."""
    by_scenario = isinstance(value, Mapping) or "=" in str(value)
    return dict(pairs(whole)(value)) if by_scenario else number(value)


def several(parse: Parser) -> Parser:
    """Read a sweep's values: a list, "2,4,6", or the range "2:6" or "2:6:2", ends included."""

    def read(value: Any) -> list[Any]:
        if isinstance(value, str):
            value = value.split(";" if ";" in value or "=" in value else ",")
        found: list[Any] = []
        for each in value if isinstance(value, list) else [value]:
            found += _range(each, parse) if isinstance(each, str) and ":" in each else [parse(each)]
        if not found:
            raise InputError("expected at least one value")
        return found

    return read


def _range(span: str, parse: Parser) -> list[Any]:
    ends = [parse(part) for part in span.split(":")]
    if len(ends) > 3 or not all(isinstance(end, int | float) for end in ends):
        raise InputError("expected FIRST:LAST or FIRST:LAST:STEP, not {span!r}", span=span)
    first, last, step = (*ends, 1)[:3]
    if step <= 0 or last < first:
        raise InputError("the range {span!r} must run upwards, with a step above 0", span=span)
    if (steps := (last - first) / step) >= MAX_RANGE:
        raise InputError(
            "the range {span!r} has over {most:,} values. Give a larger step",
            span=span,
            most=MAX_RANGE,
        )
    return [round(first + index * step, 10) for index in range(math.floor(steps + 1e-9) + 1)]
