"""Find our columns among a table's, by their usual names or by the user's mapping."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from nhlp_geo.errors import InputError, unknown_choice
from nhlp_geo.inputs.tabular.headers import (
    cut_from,
    may_be_cut,
    per_area,
    rescaled,
    simplify,
    without_unit,
)
from nhlp_geo.locale import Option, name_some, tr

_SHELL_SIGNS = re.compile(r'["“”„$`%!=\\\n\r]')


@dataclass(frozen=True)
class _Mapping(Option):
    """An option whose value, name=header pairs elsewhere, is a dictionary in Python."""

    python: str = ""

    def __str__(self) -> str:
        return self.python


@dataclass(frozen=True)
class Columns:
    """The columns that one kind of input may hold.

    Attributes
    ----------
    key
        The study's option that maps them, if there is one.
    usual
        For each of our names, patterns of simplified headers, separated by spaces, the surest
        first. Two headers that fit the same pattern are ambiguous.
    chosen
        The user's mapping from our names to the file's.
    any_unit
        Whether a usual header may end with any words in brackets, short of another scale.
    """

    key: str | None
    usual: Mapping[str, str]
    chosen: Mapping[str, str] = field(default_factory=dict)
    any_unit: bool = False

    def mapped(self, chosen: Mapping[str, str] | None) -> "Columns":
        """Add the user's mapping."""
        for name in chosen or ():
            if name not in self.usual:
                where = Option(self.key or "columns")
                raise unknown_choice(tr("name in {mapping}", mapping=where), name, self.usual)
        return replace(self, chosen=dict(chosen or {}))

    def known(self, key: str) -> bool:
        """Say whether a simplified header is one of ours."""
        return key in map(simplify, self.chosen.values()) or any(
            re.fullmatch("|".join(self._patterns(name)), key) for name in self.usual
        )

    def _patterns(self, name: str) -> list[str]:
        # A shapefile cuts names to ten characters.
        return [name, *self.usual[name].split(), name[:10].rstrip("_")]

    def matches(self, name: str, header: Sequence[object]) -> list[list[str]]:
        """List the headers that may be one column, in groups from the surest to the least.

        One that a shapefile has cut counts if there is no other, and it can mean nothing else.
        """
        texts = [text for text in header if isinstance(text, str)]
        if name in self.chosen:
            wanted = self.chosen[name]
            exact = [text for text in texts if text == wanted]
            alike = exact or [text for text in texts if simplify(text) == simplify(wanted)]
            return [alike or [text for text in texts if cut_from(simplify(wanted), text)]]
        taken = {text for other in self.chosen for text in self.matches(other, header)[0]}
        free = [text for text in texts if text not in taken]
        spellings = [[(text, simplify(text)) for text in free]]
        if self.any_unit:
            bare = [(text, without_unit(text)) for text in free if not rescaled(text)]
            spellings = [[(t, f"{key}_m2") for t, key in bare if per_area(t)], *spellings, bare]
        groups = [[text for text in texts if text == name]] + [
            [text for text, key in keys if re.fullmatch(pattern, key)]
            for pattern in self._patterns(name)
            for keys in spellings
        ]
        if not any(groups):
            cut = {text: names for text in free if name in (names := self.cut_names(text))}
            if list(cut.values()) == [[name]]:
                return [list(cut)]
        return [group for group in groups if group]

    def cut_names(self, header: str) -> list[str]:
        """List our columns of which a header may be the name, as a shapefile cuts it."""
        if not may_be_cut(header):
            return []
        names = [name for name in self.usual if cut_from("|".join(self._patterns(name)), header)]
        return [] if names and self.known(simplify(header)) else names

    def find(self, name: str, header: Sequence[object], table: str) -> str | None:
        """Return the header of one column, or None if the table lacks it."""
        groups = self.matches(name, header)
        if not groups:
            return None
        if not groups[0]:
            close = get_close_matches(self.chosen[name], [str(text) for text in header], n=1)
            hint = tr(" Did you mean {nearest!r}?", nearest=close[0]) if close else ""
            raise InputError(
                "{file} has no column {header!r}, given for {name!r}.{hint} Its columns: "
                "{columns}.",
                file=table,
                header=self.chosen[name],
                name=name,
                hint=hint,
                columns=listed(header),
            )
        if len(groups[0]) > 1:
            raise InputError(
                "{file}: several columns could be {name!r}: {headers}. Keep one, or {remedy}",
                file=table,
                name=name,
                headers=name_some(groups[0]),
                remedy=self.how_to_map(name, groups[0][0]),
            )
        return groups[0][0]

    def find_all(self, header: Sequence[object], table: str) -> dict[str, str]:
        """Return the header of each of our columns that the table holds."""
        found = {name: self.find(name, header, table) for name in self.usual}
        return {name: text for name, text in found.items() if text is not None}

    def missing(self, name: str, header: Sequence[object], table: str, what: str) -> InputError:
        """Make the error for a column that is needed and absent."""
        cut = [text for text in header if isinstance(text, str) and name in self.cut_names(text)]
        return InputError(
            "{file} has no column for {name!r} ({what}). Its columns: {columns}. Add it, or "
            "{remedy}",
            file=table,
            name=name,
            what=what,
            columns=listed(header),
            remedy=self.how_to_map(name, *cut[:1]),
        )

    def how_to_map(self, name: str, header: str = "...") -> str:
        """Say how to name a column."""
        return tr("name it: {mapping}.", mapping=self.syntax({name: header}))

    def syntax(self, mapping: Mapping[str, str]) -> str | Option:
        """Give a mapping as it can be pasted, wherever the user is."""
        python = f"columns={json.dumps(mapping, ensure_ascii=False)}"
        if not self.key:
            return python
        # No quoting suits every shell, but a simplified header finds its column as well.
        pairs = ",".join(
            f"{name}={simplify(text) if _SHELL_SIGNS.search(text) else text}"
            for name, text in mapping.items()
        )
        return _Mapping(self.key, pairs, python)


def listed(header: Sequence[object]) -> str:
    """List the columns that the user sees: a layer's shapes are not one."""
    return name_some((text for text in header if text and text != "geometry"), 20)
