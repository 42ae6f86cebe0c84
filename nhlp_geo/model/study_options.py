"""Objects that write themselves into a study as flat keys, and are read back from them."""

from collections.abc import Mapping, Sequence
from dataclasses import MISSING, asdict, fields
from typing import Any, ClassVar, Self, TypeVar

from nhlp_geo.errors import InputError, unknown_choice
from nhlp_geo.locale import Option, join


class StudyOption:
    """A dataclass that a study names by ``_option = _kind``, with a key for each of its fields."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    _option: ClassVar[str]
    _kind: ClassVar[str]

    def _options(self) -> dict[str, Any]:
        return {self._option: self._kind, **asdict(self)}

    @classmethod
    def _keys(cls) -> dict[str, bool]:
        """Return each key, and whether it must be given."""
        return {each.name: each.default is each.default_factory is MISSING for each in fields(cls)}

    @classmethod
    def _from_options(cls, given: Mapping[str, Any]) -> Self:
        return cls(**{key: given[key] for key in cls._keys() if key in given})


OptionT = TypeVar("OptionT", bound=StudyOption)


def read_option(
    kinds: Sequence[type[OptionT]], options: Mapping[str, Any], default: str | None
) -> OptionT | None:
    """Make the object that a study names or implies, and refuse the keys of other kinds."""
    given = {key: value for key, value in options.items() if value is not None}
    option, known = kinds[0]._option, {each._kind: each for each in kinds}
    keys = {kind: each._keys() for kind, each in known.items()}
    owners = {key: [k for k in keys if key in keys[k]] for each in keys.values() for key in each}
    # A key that one kind alone needs is enough to name that kind.
    implied = (
        k for key, (k, *rest) in owners.items() if key in given and keys[k][key] and not rest
    )
    kind = given.get(option) or next(implied, default)
    if kind not in (*known, None, "none" if default is None else None):
        raise unknown_choice(Option(option), kind, known)
    for key in sorted(owners.keys() & given.keys()):
        if kind not in owners[key]:
            others = join((Option(option, each) for each in owners[key]), " / ")
            raise InputError("{key} has no effect without {kind}.", key=Option(key), kind=others)
    if kind not in known:
        return None
    if missing := join(
        Option(key) for key, must in keys[kind].items() if must and key not in given
    ):
        raise InputError("{kind} needs {keys}.", kind=Option(option, kind), keys=missing)
    return known[kind]._from_options(given)
