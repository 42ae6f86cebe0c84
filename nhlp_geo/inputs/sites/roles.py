"""Read each site's role: from a column of roles or of statuses, or from yes/no columns."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.sites.columns import names
from nhlp_geo.inputs.tabular.headers import simplify, without_unit
from nhlp_geo.inputs.vector.places import Places
from nhlp_geo.locale import name_some, tr

Mask = NDArray[np.bool_]
_WORDS = {
    "candidate": "candidat possible",
    "required": "obligatoire requis requise impose imposee",
    "excluded": "exclu exclue interdit interdite",
    "competitor": "concurrent concurrente",
}
_ROLES = {"": "candidate"} | {
    word: role for role, words in _WORDS.items() for word in (role, *words.split())
}
_YES = ("oui", "o", "yes", "y", "x", "vrai", "true", "1")
_NO = ("non", "n", "no", "faux", "false", "0")
# The headers of yes/no columns. Where several say yes, the first holds.
_QUESTIONS = {
    "competitor": "concurrente?|competitor",
    "excluded": "exclue?s?|(a_)?exclure|exclusion|excluded?|interdite?s?|forbidden",
    "required": "obligatoires?|requise?|imposee?|required|mandatory",
}
_STATUS = "statut|status|etat|state|decision|choix|role"
_OF_THE_SITE = re.compile(f"(site_)?({_STATUS})(_(du_)?site)?")
# These only hint at a role: yes/no headers by the answer that rules a site out, and cells.
_HINTS = {
    _NO: "(in_)?use|garder|(a_)?(inclure|etudier|retenir)|inclus|included?|retenue?|actif|active"
    "|constructible|buildable|disponible|available|eligible|candidate?|mobilisable",
    _YES: "ecartee?|(a_)?ecarter|abandonnee?|rejetee?|ignorer?|ignored|vendue?|sold|forcee?d?"
    "|(in|non_)constructible|indisponible|concurrence",
}
_ANYWHERE = "(a_)?exclu(e?s?|re|ded?)|concurrente?|competitor"
_IN_A_STATUS = re.compile(
    f"(^|_)({'|'.join([*_QUESTIONS.values(), _HINTS[_YES]])}|non_retenue?|abandon|refusee?"
    "|rejected|abandoned|dropped|acquise?|achetee?|promesse|compromis|acquired|bought)(_|$)"
)


def read_roles(places: Places, *, first_reading: bool) -> tuple[Mask, dict[str, Mask]]:
    """Put the roles in our words.

    Returns the sites that are ours to open, and those of which an unused column says otherwise.
    """
    frame, header = places.table.frame, places.column("role")
    words = {c: _words(places, c) for c in frame.columns if _may_tell(frame, c)}
    answers = {c: _answers(words[c], role) for c in words if (role := _question(c))}
    answers = dict(sorted(answers.items(), key=lambda c: [*_QUESTIONS].index(_question(c[0]))))
    roles = np.full(len(frame), "candidate", dtype=object)
    if header is not None:
        known = _ROLES | (_yes_or_no(_question(header)) if header in answers else {})
        roles[:] = _meanings(places, header, known)
        places.put("role", roles.tolist(), header)
    else:
        statuses = {c: _answers(words[c]) for c in words if _OF_THE_SITE.fullmatch(without_unit(c))}
        statuses = {c: said for c, said in statuses.items() if (said != "candidate").any()}
        clear = {c: said for c, said in (answers | statuses).items() if (said != "").all()}
        # One unclear cell is no reason to build where another says not to.
        clear |= {
            c: s for c, s in answers.items() if _question(c) == "excluded" and "excluded" in s
        }
        for said in clear.values():
            roles = np.where((roles == "candidate") & (said != ""), said, roles)
        if clear:
            header = next(iter(clear))
            places.put(
                "role", roles.tolist(), header if _question(header) == "competitor" else None
            )
            places.headers["role"] = ", ".join(clear)
    doubts = {}
    for column, cells in words.items():
        if column in answers and column in frame:
            said = answers[column]
            doubtful = (said != "candidate") & (said != roles) & (roles != "excluded")
            doubts[column] = doubtful & (roles != "competitor")
        elif first_reading and column != header and column not in places.columns.usual:
            doubts[column] = _hints(column, cells) & (roles == "candidate")
    return np.isin(roles, ["candidate", "required"]), {c: d for c, d in doubts.items() if d.any()}


def _may_tell(frame: pd.DataFrame, column: object) -> bool:
    """Pass over shapes, and over figures unless they may be a yes or a no."""
    if not isinstance(column, str) or column == "geometry":
        return False
    return frame[column].dtype.kind not in "iuf" or bool(frame[column].dropna().isin([0, 1]).all())


def _words(places: Places, column: str) -> pd.Series:
    cells = places.table.text(column)
    # Only a short cell can be a role, and long ones are slow to simplify.
    return cells.map({cell: simplify(cell[:40]) for cell in cells.unique()})


def _question(header: str) -> str:
    key = re.sub(r"^(site|est|is)_|_(o_n|oui_non|y_n)$", "", without_unit(header))
    return next((role for role, pattern in _QUESTIONS.items() if names(pattern, key)), "")


def _yes_or_no(role: str) -> dict[str, str]:
    return dict.fromkeys(_YES, role) | dict.fromkeys(_NO, "candidate") if role else {}


def _answers(words: pd.Series, role: str = "") -> NDArray[np.object_]:
    """Return the role that each cell gives, or a blank where that is unclear."""
    known = _ROLES | _yes_or_no(role)
    return np.array([known.get(word, "") for word in words], dtype=object)


def _hints(header: str, words: pd.Series) -> NDArray[np.bool_]:
    key = without_unit(header)
    telling = {word for word in words.unique() if re.fullmatch(_ANYWHERE, word)}
    if re.search(f"(^|_)({_STATUS})(_|$)", key):
        telling |= set(filter(_IN_A_STATUS.search, words.unique()))
    telling |= {word for said, usual in _HINTS.items() if names(usual, header) for word in said}
    return np.asarray(words.isin(telling), dtype=bool)


def warn_of_roles(places: Places, doubts: dict[str, Mask], settled: Mask | bool) -> None:
    """Name the sites whose role is in doubt, but for those `settled` since."""
    for column, hinted in doubts.items():
        if not (doubtful := hinted & np.logical_not(settled)).any():
            continue
        places.table.record.warn(
            "The sites' column {asked!r} is NOT used, so these are taken as yours to build: "
            "{places}. In a column 'role', mark them 'excluded', 'required' or 'competitor'.",
            asked=column,
            places=places.named(doubtful),
        )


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
