"""How far apart utilities can be before the MILP gives false proofs.

Small random problems of all four models, half of them with site rules, are stretched to each spread
and solved with the refusal lifted. An answer is false if its bound lies below the optimum that a
brute force finds.

    python benchmarks/paper_spread.py [--solver gurobi] [--problems 500] [--spreads 12 16]
"""

import argparse
import sys
from pathlib import Path
from unittest import mock

from nhlp_geo.solvers.milp import limits, solve_milp
from nhlp_geo.solvers.outcome import PROOF_TOLERANCE

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests import oracle


def main() -> None:
    """Print the number of false and of unproved answers at each spread."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--solver", choices=["highs", "gurobi"], default="highs")
    parser.add_argument("--problems", type=int, default=500)
    parser.add_argument("--spreads", type=float, nargs="+", default=[12, 16, 20, 25])
    options = parser.parse_args()
    print("spread  problems  false  unproved")
    for spread in options.spreads:
        false = unproved = 0
        for seed in range(options.problems):
            problem = oracle.random_problem(
                seed, rules=seed % 2 == 1, sources=4, sites=7, spread=spread
            )
            with mock.patch.object(limits, "MAX_SPREAD", 2 * spread):
                outcome = solve_milp(problem, solver=options.solver, time_limit=60, threads=1)
            false += outcome.bound < oracle.optimum(problem) - PROOF_TOLERANCE
            unproved += outcome.stopped_by is not None
        print(f"{spread:6g}  {options.problems:8}  {false:5}  {unproved:8}", flush=True)


if __name__ == "__main__":
    main()
