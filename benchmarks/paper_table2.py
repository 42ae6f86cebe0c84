"""Table 2 of Espinoza Garcia and Alfandari (2015), beside the same figures from the demo's data.

The integrality gap is the paper's: the value of the linear relaxation, divided by the optimum.

    python benchmarks/paper_table2.py
"""

from pathlib import Path

import pandas as pd
from paper_problems import Row, problems

import nhlp_geo as ng

PUBLISHED = Path(__file__).with_suffix(".csv")


def figures(problem: ng.Problem) -> dict[str, float]:
    """Solve one row."""
    found = ng.solve(problem, time_limit=None)
    return {
        "objective": found.objective,
        "sites_opened": len(found.selected),
        "integrality_gap": ng.lp_relaxation(problem, time_limit=None) / found.objective,
    }


def main() -> None:
    """Print the two tables side by side, and how far they differ."""
    paper = pd.read_csv(PUBLISHED, comment="#", index_col=list(Row._fields))
    cases = problems()
    ours = pd.DataFrame([figures(cases[Row(*key)]) for key in paper.index], index=paper.index)
    both = pd.concat({"paper": paper, "ours": ours}, axis=1).swaplevel(axis=1)[list(paper)]
    print(both.to_string(float_format="{:.3f}".format, na_rep="?"), end="\n\n")
    error = (ours - paper).abs()
    print(
        f"Objective: mean absolute error {error['objective'].mean():.4f}, "
        f"largest {error['objective'].max():.3f}.\n"
        f"Same number of sites in {(error['sites_opened'] == 0).sum()} of {len(paper)} rows.\n"
        f"Integrality gap: median {ours['integrality_gap'].median():.2f} against the paper's "
        f"{paper['integrality_gap'].median():.2f}; median absolute difference "
        f"{error['integrality_gap'].median():.3f}."
    )


if __name__ == "__main__":
    main()
