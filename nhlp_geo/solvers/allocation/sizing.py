"""The best sizes for a set of open sites, and better sets nearby."""

import numpy as np

from nhlp_geo.arguments import Floats, Indices
from nhlp_geo.model.allocation import size_limits
from nhlp_geo.solvers.allocation.bounds.interior import Interior, Point, Start
from nhlp_geo.solvers.allocation.bounds.relaxation import Relaxed, gains, prices
from nhlp_geo.solvers.allocation.findings import Findings
from nhlp_geo.solvers.allocation.tables import Tables

_ACCURACY = 1e-7
_TRIALS = 3


class Sizer:
    """Sizes open sets, and offers the plans that come of it."""

    def __init__(self, tables: Tables, findings: Findings) -> None:
        self._tables, self._findings = tables, findings
        self._worth: dict[bytes, float] = {}
        self._improved: set[bytes] = set()

    def size(self, sites: Indices, start: Start, to_beat: float) -> Point | None:
        """Return the best point with these sorted sites open, if it is worth more than `to_beat`.

        Where they cannot obey the rules, that worth is less a steep penalty.
        """
        tables, findings, key = self._tables, self._findings, sites.tobytes()
        if not sites.size or self._worth.get(key, np.inf) <= to_beat:
            return None
        background = tables.background + tables.low[sites] @ tables.appeal[sites]
        method = Interior(tables, tables.rows, sites, 0, (tables.low, tables.high), background)
        # A set that does not gain may still be a runner-up.
        floor = min(to_beat, findings.bar) if findings.keep > 1 else to_beat
        point = method.run(start, max(floor, findings.lowest - 1e3), _ACCURACY, findings.tick)
        if len(self._worth) < 200_000:
            self._worth[key] = point.estimate
        if point.estimate > max(floor, findings.bar):
            self.offer(point.start.size, sites)
        return point if point.estimate > to_beat else None

    def offer(self, size: Floats, sites: Indices) -> bool:
        """Offer the sizes of `sites`, set exactly on the limits that they are next to."""
        tables, problem = self._tables, self._findings.problem
        low, high, near = tables.low[sites], tables.high[sites], size[sites]
        least, most = (each[tables.columns[sites]] for each in size_limits(problem))
        by_size = tables.rows.by_size[:, sites]
        for reach in (1e-5, 1e-7, 1e-9):
            at_low, at_high = near - low < reach, high - near < reach
            snapped = np.where(at_high, high, np.where(at_low, low, near))
            left = tables.rows.limit - tables.rows.by_open[:, sites] @ (snapped > 0)
            left -= by_size @ snapped
            inside = ~(at_low | at_high)
            tight = (left < reach) & by_size[:, inside].any(axis=1)
            tight[0] = True
            if inside.any():
                snapped[inside] += np.linalg.lstsq(by_size[tight][:, inside], left[tight], 1e-7)[0]
            scaled = np.clip(snapped * problem.dwellings, least, most)
            sizes = np.zeros(problem.role.size)
            sizes[tables.columns[sites]] = np.where(at_high, most, np.where(at_low, least, scaled))
            if self._findings.offer(sizes):
                return True
        return False

    def round(self, relaxed: Relaxed, to_beat: float) -> Point | None:
        """Size the sites that a relaxation opens most."""
        tables, start = self._tables, relaxed.point.start
        # Where opening is free of charge, the relaxation leaves it anywhere that the size allows.
        free = prices(tables.rows, relaxed.point)[1] < 1e-7
        needed = np.minimum(start.size / np.maximum(tables.low, 1e-6), 1)
        needed[tables.costless & (needed < 1)] = 0
        opening = np.where(free, needed, start.opening)
        order = np.argsort(-(opening + tables.required), kind="stable")
        count = max(min(round(opening.sum()), tables.max_sites), int(tables.required.sum()))
        sites = np.sort(order[:count])
        full = Start(start.size / np.maximum(opening, 1e-9), start.opening, start.extent)
        return self.size(sites, full, to_beat)

    def improve(self, point: Point, others: Indices) -> None:
        """Add, drop and swap sites, from among `others`, for as long as that gains."""
        tables, turn, failures = self._tables, 0, 0
        while failures <= (sites := np.flatnonzero(point.start.opening)).size:
            if self._findings.bound <= self._findings.cutoff:
                return
            if not failures:
                if sites.tobytes() in self._improved:
                    return
                self._improved.add(sites.tobytes())
            turn = (turn + 1) % (sites.size + 1)
            leaving = sites[turn : turn + 1]
            better = None
            if not tables.required[leaving].any():
                better = self._exchange(point, sites, leaving, np.setdiff1d(others, sites))
            point, failures = (better, 0) if better else (point, failures + 1)

    def _exchange(
        self, point: Point, sites: Indices, leaving: Indices, others: Indices
    ) -> Point | None:
        """Try the likeliest replacements for one site, or for none, at the present prices."""
        tables, size = self._tables, point.start.size.copy()
        kept = np.setdiff1d(sites, leaving)
        if kept.size >= tables.max_sites:
            return None
        by_size, by_open = prices(tables.rows, point)
        access = tables.background + size[kept] @ tables.appeal[kept]
        loss = point.weight @ np.log1p(size[leaving] @ tables.appeal[leaving] / access)
        loss -= by_size[leaving] @ size[leaving] + by_open[leaving].sum()
        self._findings.tick(others.size * access.size * 4)
        gain, best = gains(tables, others, access, point.weight, by_size)
        gain -= by_open[others]
        # The other sites adapt, which these prices do not foresee: so a small loss is worth a try.
        likely = [at for at in np.argsort(-gain)[:_TRIALS] if gain[at] - loss > -0.3 * abs(loss)]
        size[others] = best
        trials = [np.sort(np.r_[kept, others[at]]) for at in likely]
        start = Start(size, point.start.opening, point.start.extent)
        for trial in [*trials, kept] if leaving.size and loss < 1e-4 else trials:
            if better := self.size(trial, start, point.estimate + 10 * _ACCURACY):
                return better
        return None
