"""INSEE's codes for départements, communes and IRIS districts."""

import re
from collections.abc import Iterable

import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.cells import as_text, cell_text

CODE_HEADERS = (
    "code_iris|dcomiris|iris_code iris code codgeo|code_geo|geo insee_arm|c_arinsee "
    "insee_com|code_insee|insee|depcom|code_commune_insee|code_insee_commune|insee_code "
    "code_commune|code_com|com_code|com|commune_code|codecommune|code_geographique"
)
NAME_HEADERS = (
    "nom nom_iris|libiris nom_com|nom_commune|nom_de_la_commune|libgeo|libcom|com_name "
    "nom_officiel|libelle|l_ar|nom_comm commune|ville"
)
ARRONDISSEMENTS = {
    "75056": [str(code) for code in range(75101, 75121)],
    "69123": [str(code) for code in range(69381, 69390)],
    "13055": [str(code) for code in range(13201, 13217)],
}
CITIES = {"75056": "Paris", "69123": "Lyon", "13055": "Marseille"}
CITY_OF = {code: city for city, codes in ARRONDISSEMENTS.items() for code in codes}
WITHOUT_DVF = frozenset({"57", "67", "68", "976"})
_CODE = r"(0[1-9]|[1-8]\d|9[0-578]|2[AB])\d{3}(\d{4})?"
_DEPARTEMENT = r"0[1-9]|1\d|2[1-9AB]|[3-8]\d|9[0-5]|9[78]\d"


def clean_codes(cells: pd.Series) -> pd.Series:
    """Return commune or IRIS codes with their leading zero; blank where a cell is no code."""
    text = as_text(cells).str.upper()
    text = text.str.replace(r"[.,]0{1,2}$|^['=]|[\s\"\xa0" + "\u202f]", "", regex=True)
    text = text.where(~text.str.len().isin([4, 8]), "0" + text)
    return text.where(text.str.fullmatch(_CODE), "")


def plain_list(codes: Iterable[str]) -> list[str]:
    """Return codes as a list, which is many times quicker to go through than Arrow's strings."""
    return list(codes.tolist() if isinstance(codes, pd.Series | pd.Index) else codes)


def departement_of(codes: pd.Series) -> pd.Series:
    """Return the département of each code: three characters overseas, else two."""
    start = codes.str[:2]
    return start.where(~start.isin(["97", "98"]), codes.str[:3])


def parse_departements(departements: str | int | Iterable[str | int]) -> list[str]:
    """Read the user's option: "92,95", 1 or ["2a", 974]. "20" stands for both halves of Corsica."""
    items = departements if isinstance(departements, Iterable) else [departements]
    text = items if isinstance(items, str) else ",".join(map(cell_text, items))
    found: list[str] = []
    for item in re.findall(r"[^,;\s]+", text):
        code = item.upper().lstrip("0").zfill(2)
        if code != "20" and not re.fullmatch(_DEPARTEMENT, code):
            raise InputError(
                "{item!r} is not a département. Give codes, as in `departements=92,2A,974`.",
                item=item,
            )
        found += ["2A", "2B"] if code == "20" else [code]
    if not found:
        raise InputError("`departements` is empty. Give codes such as 92,95.")
    return list(dict.fromkeys(found))
