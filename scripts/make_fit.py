"""Write the fit for France: data/fit-france.json, and the figures of it that the model imports.

    python scripts/make_fit.py ../shared/data

The folder holds the census's moves of 2015, that year's DVF prices by commune, Filosofi's
households and the outlines of all communes. data/fit-france.md says more.
"""

import sys
import warnings
from dataclasses import replace
from pathlib import Path

import nhlp_geo as ng

ROOT = Path(__file__).parents[1]
# DVF has no prices in Alsace and Moselle.
DEPARTEMENTS = [f"{n:02}" for n in range(1, 96) if n not in (57, 67, 68)]


def fit_france(data: Path) -> ng.Fit:
    """Fit every move between the communes that have a price."""
    communes = ng.read_communes(
        data / "communes/communes-france.parquet", departements=DEPARTEMENTS
    )
    communes = ng.join_income(communes, data / "income/cc_filosofi_2021_COM.csv")
    communes = ng.join_prices(communes, data / "prices/dvf2015.csv")
    return ng.fit_utility(data / "moves/movers-2015.csv.gz", communes)


def for_shipping(fit: ng.Fit) -> ng.Fit:
    """Keep no figure by commune, and no path of this machine."""
    own = fit.utility
    # Rounded, so that the same data gives the same utility on every machine.
    utility = replace(
        own,
        decay=round(own.decay, 3),
        price_sensitivity=round(own.price_sensitivity, 3),
        commune_terms={name: round(value, 3) for name, value in own.commune_terms.items()},
    )
    inputs = [each | {"path": Path(each["path"]).name} for each in fit.summary["inputs"]]
    files = {each["role"] for each in inputs}
    options = {key: value for key, value in fit.summary["options"].items() if key not in files}
    summary = {**fit.summary, "inputs": inputs, "options": options}
    return replace(fit, utility=utility, communes=fit.communes.iloc[:0], summary=summary)


def module_of(fit: ng.Fit) -> str:
    """Return the source of a module that holds the coefficients and their validation."""
    utility, validation = fit.utility, fit.validation.round(3)
    constants = {
        "COEFFICIENTS": {
            "decay": utility.decay,
            "price_sensitivity": utility.price_sensitivity,
            **utility.commune_terms,
        },
        "VALIDATION": validation[["share_predicted", "mean_trip"]].to_dict("index"),
        "CENSUS": {
            "census": 2015,
            "moves": round(fit.summary["moves"]),
            "communes": fit.summary["communes"],
            "observed_mean_trip": float(validation["observed_mean_trip"].iloc[0]),
        },
    }
    lines = ['"""The figures of data/fit-france.json. scripts/make_fit.py writes this file."""', ""]
    for name, values in constants.items():
        entries = (f"    {key!r}: {value!r},".replace("'", '"') for key, value in values.items())
        lines += [f"{name} = {{", *entries, "}"]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    warnings.simplefilter("ignore", ng.DataWarning)
    made = for_shipping(fit_france(Path(sys.argv[1])))
    made.save(ROOT / "data/fit-france.json")
    (ROOT / "nhlp_geo/model/utilities/france.py").write_text(module_of(made), encoding="utf-8")
