"""Maximum likelihood by Newton's method, and standard errors clustered by origin."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nhlp_geo.arguments import Floats, Indices
from nhlp_geo.errors import InputError
from nhlp_geo.locale import name_some
from nhlp_geo.model.logit.choice_sets import Design, in_blocks

_MAX_STEPS = 40
_COLLINEAR = 1e-7


@dataclass(frozen=True)
class Estimate:
    """Coefficients, and the likelihood's derivatives there.

    Attributes
    ----------
    scores
        The gradient of each origin's log-likelihood.
    information
        Minus the Hessian.
    """

    coefficients: Floats
    log_likelihood: float
    scores: Floats
    information: Floats

    def standard_errors(self, free: Sequence[int]) -> Floats:
        """Return sandwich errors, NaN for a term that was held fixed.

        Movers from one origin are not independent, and census weights are not counts. Errors
        that are clustered by origin assume neither.
        """
        clusters = len(self.scores)
        influence = np.linalg.solve(self.information[np.ix_(free, free)], self.scores[:, free].T)
        errors = np.full(len(self.coefficients), np.nan)
        errors[list(free)] = np.sqrt((influence**2).sum(axis=1) * clusters / (clusters - 1))
        return errors


def logit_shares(utility: Floats) -> tuple[Floats, Floats]:
    """Turn each row of utilities into shares, in place. Return them and the rows' log-sums."""
    top = utility.max(axis=1, keepdims=True)
    utility -= top
    np.exp(utility, out=utility)
    total = utility.sum(axis=1, keepdims=True)
    utility /= total
    return utility, (top + np.log(total))[:, 0]


def likelihood(design: Design, coefficients: Floats, rows: Indices) -> Estimate:
    """Compute the log-likelihood of the moves from some origins, with its derivatives."""
    value, scores = 0.0, []
    information = np.zeros((len(coefficients),) * 2)
    for at in in_blocks(rows, design.offered[0].size // 2):
        terms, movers = design.offered[at].astype(float), design.movers[at]
        shares, log_sum = logit_shares(coefficients @ terms + design.sets.log_weight[at])
        mean = terms @ shares[:, :, None]
        value += float((design.chosen[at] @ coefficients).sum() - movers @ log_sum)
        scores.append(design.chosen[at] - movers[:, None] * mean[:, :, 0])
        terms -= mean
        shares *= movers[:, None]
        information += ((terms * shares[:, None, :]) @ terms.transpose(0, 2, 1)).sum(axis=0)
    return Estimate(coefficients, value, np.concatenate(scores), information)


def maximise(
    design: Design, start: Floats, free: Sequence[int], rows: Indices, *, tolerance: float = 1e-12
) -> Estimate:
    """Fit the `free` coefficients to some origins. The others keep their value in `start`.

    `tolerance` is the log-likelihood a mover that may be left to gain.
    """
    names, enough = [design.names[k] for k in free], tolerance * design.movers[rows].sum()
    best = likelihood(design, start, rows)
    first = np.diag(best.information)[free]
    for _ in range(_MAX_STEPS):
        information, gradient = best.information[np.ix_(free, free)], best.scores.sum(axis=0)
        # Where a term separates the chosen from the rest, its coefficient grows without end
        # and the likelihood flattens along it.
        if (flat := np.diag(information) < 1e-8 * first).any():
            names = [name for name, lost in zip(names, flat, strict=True) if lost]
            break
        _refuse_collinear(information, names, design.movers[rows].sum())
        step = np.zeros(len(start))
        step[list(free)] = np.linalg.solve(information, gradient[free])
        if (gain := gradient @ step / 2) <= enough:
            return best
        # Far from the optimum a whole step overshoots, to where the curvature vanishes.
        step *= min(1, np.sqrt(design.movers[rows].sum() / gain))
        while (trial := likelihood(design, best.coefficients + step, rows)).log_likelihood < (
            best.log_likelihood - 1e-12 * abs(best.log_likelihood)
        ):
            step /= 2
        best = trial
    raise InputError(
        "These moves set no limit on the coefficient of {terms}: nearly all go to the same kind of "
        "place. Give more moves, over a wider area, or fewer `terms`.",
        terms=name_some(names),
    )


def _refuse_collinear(information: Floats, names: Sequence[str], movers: float) -> None:
    spread = np.sqrt(np.diag(information))
    if (constant := spread <= 1e-12 * np.sqrt(movers)).any():
        raise InputError(
            "{terms}: the value is the same for every destination, so its effect cannot be "
            "measured. Take it out of `terms`, or fit a wider area.",
            terms=name_some(np.array(names)[constant]),
        )
    values, vectors = np.linalg.eigh(information / np.outer(spread, spread))
    if values[0] < _COLLINEAR:
        raise InputError(
            "The terms {terms} are collinear: one follows from the others, so their effects "
            "cannot be told apart. Take one out of `terms`.",
            terms=name_some(np.array(names)[np.abs(vectors[:, 0]) > 0.01]),
        )
