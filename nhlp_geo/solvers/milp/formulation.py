"""The paper's linear formulations, with the site rules. Equation numbers are the paper's.

Rows are only rescaled, which leaves the linear relaxation as it is: buyers count as shares of all
buyers, and money as a share of the budget.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nhlp_geo.arguments import Floats, Indices
from nhlp_geo.model import FIT_TOLERANCE, DemandUncertainty, Problem, demand_swing
from nhlp_geo.solvers.milp.limits import check_limits, in_play
from nhlp_geo.solvers.milp.program import Block, Builder, Term, negated


def formulate(problem: Problem, *, slack: float = FIT_TOLERANCE) -> Builder:
    """Write NHLP (11-18), R-NHLP (Prop. 3.1) or uR-NHLP (Prop. 3.2, 34-37).

    The budget and the limits on dwellings give way by the fraction `slack`.
    """
    check_limits(problem)
    formulation = _Formulation(problem, slack)
    formulation.count_sites()
    formulation.limit_dwellings()
    formulation.maximise_reward()
    formulation.limit_spending()
    return formulation.builder


def forbid(builder: Builder, plan: list[int], number: int) -> None:
    """Cut off one plan, and no other."""
    signs = np.where(np.isin(builder.sites, plan), 1.0, -1.0)
    builder.rows(Block(f"cut_{number}", ()), [(signs, builder.opened)], "<", len(plan) - 1)


@dataclass(frozen=True)
class _Choice:
    """The columns x of one table of utilities, and the reward of each choice."""

    shares: Indices
    reward: Floats


class _Formulation:
    def __init__(self, problem: Problem, slack: float) -> None:
        self.problem, self.slack = problem, slack
        self.sources, self.offered = in_play(problem)
        self.ours = problem.role[self.offered] != "competitor"
        self.builder = Builder(self.offered[self.ours])
        self.buyers = problem.demand.sum()
        self.weight = problem.demand[self.sources, None] / self.buyers
        self.nominal = self._choice("", problem.utility)
        self.shifted = {s: self._choice(f"_{s}", u) for s, u in problem.scenarios.items()}

    def count_sites(self) -> None:
        """Write (13), and open the required sites."""
        build, y = self.builder, self.builder.opened
        build.rows(Block("max_sites", ()), [(1, y)], "<", min(self.problem.max_sites, y.size))
        if not self.ours.all():
            # (14) and (15) no longer imply it, since competitors could take every buyer.
            build.rows(Block("one_site", ()), [(1, y)], ">", 1)
        required = self.problem.role[build.sites] == "required"
        build.rows(Block("required", (build.sites[required],)), [(1, y[required])], "=", 1)

    def limit_dwellings(self) -> None:
        """Keep what each open site sells within its limits."""
        build, sold = self.builder, self.nominal.shares[:, self.ours].T
        most = self.problem.capacity[build.sites] / self.buyers * (1 + self.slack)
        at = most < 1
        terms = [(self.weight.T, sold[at]), (-most[at], build.opened[at])]
        build.rows(Block("capacity", (build.sites[at],)), terms, "<", 0)
        # Any share above 1 closes the site, so a huge coefficient is not needed.
        least = np.minimum(self.problem.min_dwellings[build.sites] / self.buyers, 2)
        at = least > 0
        terms = [(self.weight.T, sold[at]), (-least[at] * (1 - self.slack), build.opened[at])]
        build.rows(Block("min_dwellings", (build.sites[at],)), terms, ">", 0)

    def maximise_reward(self) -> None:
        """Write (11), less the worst loss."""
        mean: list[Term] = [(self.weight * self.nominal.reward, self.nominal.shares)]
        harms = {
            name: [*mean, (-self.weight * choice.reward, choice.shares)]
            for name, choice in self.shifted.items()
        }
        if isinstance(self.problem.uncertainty, DemandUncertainty):
            fewer: list[Term] = [(self._swing() * self.nominal.reward, self.nominal.shares)]
            # The paper omits the second row, which binds where a mean utility is negative.
            harms = {"fewer": fewer, "more": negated(fewer)}
        self.builder.maximise(mean + negated(self._worst_case("loss", harms)))

    def limit_spending(self) -> None:
        """Write (12), with the fixed costs and the worst overrun."""
        if (budget := self.problem.budget) is None:
            return
        cost = np.where(self.ours, self.problem.cost[self.offered], 0) * self.buyers
        fixed = self.problem.fixed_cost[self.builder.sites]
        # A budget near 0 must not make the coefficients huge.
        unit = max(budget, 1e-4 * cost.max(), 1e-4 * fixed.max()) or 1.0
        mean: list[Term] = [(self.weight * cost / unit, self.nominal.shares)]
        harms = {
            name: [(self.weight * cost / unit, choice.shares), *negated(mean)]
            for name, choice in self.shifted.items()
        }
        if isinstance(self.problem.uncertainty, DemandUncertainty):
            harms = {"more": [(self._swing() * cost / unit, self.nominal.shares)]}
        terms = [*mean, (fixed / unit, self.builder.opened), *self._worst_case("overrun", harms)]
        self.builder.rows(Block("budget", ()), terms, "<", budget / unit * (1 + self.slack))

    def _choice(self, suffix: str, table: Floats) -> _Choice:
        """Write (14-17). A competitor has no y: it stands as the constant 1."""
        build, sources, offered, ours = self.builder, self.sources[:, None], self.offered, self.ours
        utility = table[sources, offered]
        x = build.columns(f"x{suffix}", sources, offered)
        build.rows(Block(f"choose{suffix}", (self.sources,)), [(1, x)], "=", 1)
        if_open: list[Term] = [(1, x[:, ours]), (-1, build.opened)]
        build.rows(Block(f"if_open{suffix}", (sources, build.sites)), if_open, "<", 0)
        j, k = np.nonzero(~np.eye(offered.size, dtype=bool))
        has_y, y = ours.astype(float), build.opened[np.cumsum(ours) - 1]
        ratio = np.exp(utility[:, j] - utility[:, k])
        build.rows(
            Block(f"logit{suffix}", (sources, offered[j], offered[k])),
            [(1, x[:, j]), (-ratio, x[:, k]), (has_y[j], y[j]), (has_y[k], y[k])],
            "<",
            has_y[j] + has_y[k],
        )
        return _Choice(x, has_y if self.problem.objective == "sales" else utility)

    def _worst_case(self, stem: str, harms: dict[str, list[Term]]) -> list[Term]:
        """Write the adversary's dual, and return Γ q + Σ r, whose least value is the worst harm.

        `harms` gives each source's harm for each way of deviating.
        """
        if self.problem.uncertainty is None:
            return []
        build, gamma = self.builder, self.problem.uncertainty.gamma
        r = build.columns(f"r_{stem}", self.sources)
        if isinstance(gamma, Mapping):
            q = {way: build.columns(f"q_{stem}_{way}") for way in harms}
            priced = [(float(gamma[way]), q[way]) for way in harms]
        else:
            shared = build.columns(f"q_{stem}")
            q, priced = dict.fromkeys(harms, shared), [(float(gamma), shared)]
        for way, harm in harms.items():
            terms = [*harm, (-1, q[way]), (-1, r)]
            build.rows(Block(f"{stem}_{way}", (self.sources,)), terms, "<", 0)
        return [(1, r), *((min(count, self.sources.size), column) for count, column in priced)]

    def _swing(self) -> Floats:
        swing: Floats = demand_swing(self.problem)[self.sources, None] / self.buyers
        return swing
