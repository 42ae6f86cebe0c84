"""Read each site's role, from a column of roles or a yes/no column of competitors."""

import numpy as np
from numpy.typing import NDArray

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.headers import simplify, without_unit
from nhlp_geo.inputs.vector.places import Places
from nhlp_geo.locale import name_some, tr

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
        message = tr(
            "The sites' column {asked!r} is NOT used, so these are taken as yours to build: "
            "{places}. Give competitors the role 'competitor' in a column 'role'."
        )
        table.record.warn(message, asked=asked, places=places.named(doubtful))
    return ours


def _meanings(places: Places, header: str, known: dict[str, str]) -> list[str]:
    words = places.table.text(header).tolist()
    meaning = {word: known.get(simplify(word), "") for word in set(words)}
    pairs = zip(places.labels, words, strict=True)
    if unknown := [(label, word) for label, word in pairs if not meaning[word]]:
        found = name_some(tr("{label} ({word!r})", label=a, word=b) for a, b in unknown)
        english = ", ".join(_WORDS)
        french = ", ".join(words.split()[0] for words in _WORDS.values())
        message = tr(
            "{file}: unknown role for {found}. Choose from: {english}; in French, {french}; or "
            "leave it blank."
        )
        raise InputError(
            message, file=places.table.name, found=found, english=english, french=french
        )
    return [meaning[word] for word in words]
