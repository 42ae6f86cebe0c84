"""Read each site's role, from a column of roles or a yes/no column of competitors."""

import numpy as np
from numpy.typing import NDArray

from nhlp_geo.errors import InputError, name_some
from nhlp_geo.inputs.tabular.headers import simplify, without_unit
from nhlp_geo.inputs.vector.places import Places

_WORDS = {
    "candidate": "candidat possible",
    "required": "obligatoire requis requise impose imposee",
    "excluded": "exclu exclue interdit interdite",
    "competitor": "concurrent concurrente",
}
_ROLES = {"": "candidate"} | {
    word: role for role, words in _WORDS.items() for word in (role, *words.split())
}
_ANSWERS = (
    _ROLES
    | dict.fromkeys(("oui", "o", "yes", "y", "x", "vrai", "true", "1"), "competitor")
    | dict.fromkeys(("non", "n", "no", "faux", "false", "0"), "candidate")
)
_QUESTIONS = ("concurrent", "concurrente", "competitor")


def read_roles(places: Places) -> NDArray[np.bool_]:
    """Put the roles in our words, and tell which sites are ours to open."""
    table, header = places.table, places.column("role")
    asked = next((c for c in table.frame.columns if without_unit(str(c)) in _QUESTIONS), None)
    answers = [] if asked is None else [_ANSWERS.get(simplify(w)) for w in table.text(asked)]
    if header is None and asked is not None and None not in answers:
        header = asked
    roles = ["candidate"] * len(places.labels)
    if header is not None:
        roles = _meanings(places, header, _ANSWERS if header == asked else _ROLES)
        places.put("role", roles, header)
    ours = np.isin(roles, ["candidate", "required"])
    if answers and (doubtful := ours & [a in (None, "competitor") for a in answers]).any():
        table.record.warn(
            f"The sites' column {asked!r} is NOT used, so these are taken as yours to build: "
            f"{places.named(doubtful)}. Give competitors the role 'competitor' in a column 'role'.",
            fr=f"La colonne « {asked} » des sites n'est PAS utilisée. Ceux-ci ne sont donc pas "
            f"comptés comme concurrents : {places.named(doubtful, fr=True)}. S'ils le sont, "
            "écrivez « concurrent » dans une colonne « rôle ».",
        )
    return ours


def _meanings(places: Places, header: str, known: dict[str, str]) -> list[str]:
    words = places.table.text(header).tolist()
    meaning = {word: known.get(simplify(word), "") for word in set(words)}
    pairs = zip(places.labels, words, strict=True)
    if unknown := [f"{label} ({word!r})" for label, word in pairs if not meaning[word]]:
        french = ", ".join(words.split()[0] for words in _WORDS.values())
        raise InputError(
            f"{places.table.name}: unknown role for {name_some(unknown)}. "
            f"Choose from: {', '.join(_WORDS)}; in French, {french}; or leave it blank."
        )
    return [meaning[word] for word in words]
