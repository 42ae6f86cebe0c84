"""The paper's MILP: built once as sparse matrices, then run on HiGHS or Gurobi, or exported."""

from nhlp_geo.solvers.milp.export import write_milp
from nhlp_geo.solvers.milp.solving import lp_relaxation, solve_milp

__all__ = ["lp_relaxation", "solve_milp", "write_milp"]
