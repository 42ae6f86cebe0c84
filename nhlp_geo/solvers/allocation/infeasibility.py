"""Which rule makes a request impossible, and the nearest figure that can be met."""

import math
import time
from dataclasses import replace

import numpy as np

from nhlp_geo.arguments import Floats
from nhlp_geo.errors import InfeasibleError
from nhlp_geo.locale import Message, name_some, plural, tr
from nhlp_geo.model.allocation import AllocationProblem, size_limits
from nhlp_geo.model.allocation.problem import least_sizes, named
from nhlp_geo.solvers.allocation.rules import Answer, Rule, linear_rules, meet


def explain(problem: AllocationProblem, seconds: float) -> InfeasibleError:
    """Make the error for a problem that is proved infeasible.

    The rule at fault is the first that cannot join those before it, in the order: the sites' own
    limits, `max_sites`, each quota, the budget. Its figure is one that lets all the other rules
    be met if there is one, and else those before it.
    """
    if (plain := _by_arithmetic(problem)) is not None:
        return InfeasibleError(plain)
    inquiry = _Inquiry(problem, time.monotonic() + seconds)
    rules = linear_rules(problem)
    before: list[Rule] = []
    for key, rule in rules.items():
        if (answer := inquiry.meet([*before, rule])).sizes is not None:
            before.append(rule)
            continue
        if not answer.proved:
            break
        if key == "dwellings":
            return InfeasibleError(inquiry.totals(rule))
        others = [each for each in rules.values() if each is not rule]
        if inquiry.meet(others).sizes is None:
            others = before
        if key == "budget":
            return inquiry.budget(rule, others)
        if key == "max_sites":
            return InfeasibleError(inquiry.sites(rule, others))
        message = inquiry.quota(problem.quotas[int(key)].label, rule, others)
        return InfeasibleError(message + _later_quotas(problem, int(key) + 1))
    return InfeasibleError(_UNKNOWN)


_UNKNOWN = tr("No plan obeys all the rules together. Loosen `max_sites`, the quotas or the budget.")


def _by_arithmetic(problem: AllocationProblem) -> Message | None:
    least, required = least_sizes(problem), problem.role == "required"
    if (cramped := np.flatnonzero(required & (problem.capacity < least))).size:
        if (empty := cramped[problem.capacity[cramped] < 1]).size:
            return plural(
                "Site {sites} is required, but has no room to build a dwelling.",
                "Sites {sites} are required, but have no room to build a dwelling.",
                empty.size,
                sites=named(problem, empty),
            )
        return plural(
            "Site {sites} is required, but holds {capacity:,.10g} dwellings at most, where "
            "`min_dwellings` asks for {least:,.10g}.",
            "Sites {sites} are required, but are too small: the first holds {capacity:,.10g} "
            "dwellings at most, where `min_dwellings` asks for {least:,.10g}.",
            cramped.size,
            sites=named(problem, cramped),
            capacity=_down(problem.capacity[cramped[0]]),
            least=least[cramped[0]],
        )
    if problem.max_sites is not None and required.sum() > problem.max_sites:
        return tr(
            "{count:,} sites are required, but `max_sites` is {limit:,}. Raise it to {count:,}, "
            "or require fewer.",
            count=int(required.sum()),
            limit=problem.max_sites,
        )
    if least[required].sum() > problem.dwellings:
        return tr(
            "The required sites take {least:,.10g} dwellings at least, and `dwellings` is "
            "{asked:,.10g}. Raise it, lower `min_dwellings`, or require fewer sites.",
            least=_up(least[required].sum()),
            asked=problem.dwellings,
        )
    if (room := _room(problem).sum()) < problem.dwellings:
        ours = np.isin(problem.role, ["candidate", "required"])
        message = tr(
            "These plots hold {room:,.10g} dwellings at most, and `dwellings` is {asked:,.10g}. "
            "Lower it, or add plots or capacity.",
            room=_down(room),
            asked=problem.dwellings,
        )
        if small := int((ours & (problem.capacity > 0) & (problem.capacity < least)).sum()):
            message += " " + plural(
                "{count:,} plot is left out, as it is too small for `min_dwellings`.",
                "{count:,} plots are left out, as they are too small for `min_dwellings`.",
                small,
            )
        return message
    return None


def _later_quotas(problem: AllocationProblem, start: int) -> Message | str:
    """Name the other quotas that their own sites cannot meet, so that one run tells them all."""
    room, needed = _room(problem), least_sizes(problem) * (problem.role == "required")
    beyond = []
    for quota in problem.quotas[start:]:
        most = _down(min(room[list(quota.columns)].sum(), problem.dwellings))
        least = _up(needed[list(quota.columns)].sum())
        if quota.least > most + 0.01:
            beyond.append(tr("{label} ({most:,.10g} at most)", label=quota.label, most=most))
        elif quota.most < least - 0.01:
            beyond.append(tr("{label} ({least:,.10g} at least)", label=quota.label, least=least))
    if not beyond:
        return ""
    return " " + plural(
        "This quota cannot be met either, given what its sites can take: {quotas}.",
        "These quotas cannot be met either, given what their sites can take: {quotas}.",
        len(beyond),
        quotas=name_some(beyond),
    )


def _room(problem: AllocationProblem) -> Floats:
    usable = np.isin(problem.role, ["candidate", "required"])
    return np.where(usable & (least_sizes(problem) <= problem.capacity), problem.capacity, 0)


def _down(figure: float) -> float:
    """Round an upper limit to hundredths, on the side that can be met."""
    return math.floor(figure * 100 + 1e-6) / 100


def _up(figure: float) -> float:
    return math.ceil(figure * 100 - 1e-6) / 100


def _enough(amount: float) -> Message:
    """Write a least budget, rounded up: to the euro where cents would mean nothing."""
    return _euros(math.ceil(amount - 1e-6) if amount >= 1000 else _up(amount))


def _euros(amount: float) -> Message:
    whole = round(amount, 2) % 1 == 0
    return (tr("€{amount:,.0f}") if whole else tr("€{amount:,.2f}")).fill(amount=amount)


class _Inquiry:
    """Integer programs over parts of the rules, within one time limit."""

    def __init__(self, problem: AllocationProblem, deadline: float) -> None:
        self._problem, self._deadline = problem, deadline

    def meet(self, rules: list[Rule], goal: Rule | None = None, sign: int = 1) -> Answer:
        return meet(self._problem, rules, self._seconds(), goal=goal, sign=sign)

    def _seconds(self) -> float:
        return max(self._deadline - time.monotonic(), 1)

    def totals(self, rule: Rule) -> Message:
        problem, asked = self._problem, self._problem.dwellings
        least, room = least_sizes(problem), _room(problem)
        limits = np.where(room > 0, least, 0), np.minimum(room, asked + least)
        sides = ((replace(rule, least=0), -1), (replace(rule, most=math.inf), 1))
        below, above = (
            meet(problem, [side], self._seconds(), goal=rule, sign=sign, limits=limits)
            for side, sign in sides
        )
        if below.sizes is None or above.sizes is None or not (below.proved and above.proved):
            return _UNKNOWN
        message = tr(
            "With these `min_dwellings`, no sizes add up to {asked:,.10g} dwellings. The nearest "
            "totals are {below:,.10g} and {above:,.10g}. Change `dwellings`, or lower the minimum."
        )
        return message.fill(asked=asked, below=_down(below.figure), above=_up(above.figure))

    def sites(self, rule: Rule, others: list[Rule]) -> Message:
        problem = self._problem
        fewest = self.meet(others, rule)
        if fewest.sizes is None or not fewest.proved:
            return _UNKNOWN
        total = replace(others[0], least=0)
        most = self.meet([total, rule], total, -1)
        if most.sizes is None or not most.proved or not size_limits(problem)[1].any():
            return _UNKNOWN
        return tr(
            "With `max_sites` at {limit:,}, the plots hold {room:,.10g} dwellings at most. "
            "Building {asked:,.10g} takes {fewest:,} sites. Raise `max_sites`, or lower "
            "`dwellings`.",
            limit=problem.max_sites,
            room=_down(most.figure),
            asked=problem.dwellings,
            fewest=round(fewest.figure),
        )

    def quota(self, label: str, rule: Rule, others: list[Rule]) -> Message:
        below = self.meet([*others, replace(rule, least=-math.inf)], rule, -1)
        above = self.meet([*others, replace(rule, most=math.inf)], rule)
        if not (below.proved and above.proved):
            return _UNKNOWN
        if above.sizes is None:
            message = tr(
                "The quota {label} asks for {least:,.10g} dwellings at least, but its sites can "
                "take {below:,.10g} at most under the other rules. Lower the quota."
            )
            return message.fill(label=label, least=rule.least, below=_down(below.figure))
        if below.sizes is None:
            message = tr(
                "The quota {label} allows {most:,.10g} dwellings at most, but its sites must take "
                "{above:,.10g} at least under the other rules. Raise the quota."
            )
            return message.fill(label=label, most=rule.most, above=_up(above.figure))
        message = tr(
            "The quota {label} cannot be met: the nearest totals that its sites can take under "
            "the other rules are {below:,.10g} and {above:,.10g}. Widen the quota."
        )
        return message.fill(label=label, below=_down(below.figure), above=_up(above.figure))

    def budget(self, rule: Rule, others: list[Rule]) -> InfeasibleError:
        cheapest = self.meet(others, rule)
        if cheapest.sizes is None or not cheapest.proved:
            return InfeasibleError(_UNKNOWN)
        return InfeasibleError(
            "No plan fits a budget of {budget}. The smallest that does is {least}, or {each} per "
            "dwelling. Raise `budget`, or lower `dwellings`.",
            cheapest.figure,
            budget=_euros(rule.most),
            least=_enough(cheapest.figure),
            each=_enough(cheapest.figure / self._problem.dwellings),
        )
