"""Find our columns among a table's, by their usual names or by the user's mapping."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from nhlp_geo.errors import InputError, name_some, unknown_choice
from nhlp_geo.inputs.headers import simplify


@dataclass(frozen=True)
class Columns:
    """The columns that one kind of input may hold.

    Attributes
    ----------
    flag
        The command line's option that maps them, if there is one.
    usual
        For each of our names, patterns of simplified headers, separated by spaces, the surest
        first. Two headers that fit the same pattern are ambiguous.
    chosen
        The user's mapping from our names to the file's.
    """

    flag: str | None
    usual: Mapping[str, str]
    chosen: Mapping[str, str] = field(default_factory=dict)

    def mapped(self, chosen: Mapping[str, str] | None) -> "Columns":
        """Add the user's mapping."""
        for name in chosen or ():
            if name not in self.usual:
                raise unknown_choice(
                    f"name in columns ({self.flag or 'mapping'})", name, self.usual
                )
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
        """List the headers that may be one column, in groups from the surest to the least."""
        texts = [text for text in header if isinstance(text, str)]
        if name in self.chosen:
            wanted = self.chosen[name]
            exact = [text for text in texts if text == wanted]
            return [exact or [text for text in texts if simplify(text) == simplify(wanted)]]
        taken = {simplify(text) for text in self.chosen.values()}
        keys = [(text, simplify(text)) for text in texts]
        groups = [[text for text in texts if text == name]] + [
            [text for text, key in keys if re.fullmatch(pattern, key) and key not in taken]
            for pattern in self._patterns(name)
        ]
        return [group for group in groups if group]

    def find(self, name: str, header: Sequence[object], table: str) -> str | None:
        """Return the header of one column, or None if the table lacks it."""
        groups = self.matches(name, header)
        if not groups:
            return None
        if not groups[0]:
            close = get_close_matches(self.chosen[name], [str(text) for text in header], n=1)
            raise InputError(
                f"{table} has no column {self.chosen[name]!r}, given for {name!r}. "
                + (f"Did you mean {close[0]!r}? " if close else "")
                + f"Its columns: {name_some(header, 20)}."
            )
        if len(groups[0]) > 1:
            raise InputError(
                f"{table}: several columns could be {name!r}: {name_some(groups[0])}. "
                f"Keep one, or {self.how_to_map(name, groups[0][0])}"
            )
        return groups[0][0]

    def find_all(self, header: Sequence[object], table: str) -> dict[str, str]:
        """Return the header of each of our columns that the table holds."""
        found = {name: self.find(name, header, table) for name in self.usual}
        return {name: text for name, text in found.items() if text is not None}

    def missing(self, name: str, header: Sequence[object], table: str, what: str) -> InputError:
        """Make the error for a column that is needed and absent."""
        return InputError(
            f"{table} has no column for {name!r} ({what}). Its columns: "
            f"{name_some(filter(None, header), 20)}. Add it, or {self.how_to_map(name)}"
        )

    def how_to_map(self, name: str, header: str = "...") -> str:
        """Say how to name a column, in Python and on the command line."""
        flag = f" ({self.flag} {name}={header})" if self.flag else ""
        return f'name it: columns={{"{name}": "{header}"}}{flag}.'
