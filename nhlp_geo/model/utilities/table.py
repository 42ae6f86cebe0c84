"""Utilities that the user computed, with a model of their own."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from nhlp_geo.arguments import Floats
from nhlp_geo.errors import InputError
from nhlp_geo.locale import Message, tr
from nhlp_geo.model.uncertainty import PreferenceUncertainty, Uncertainty
from nhlp_geo.model.utilities.base import Criteria, Utility


@dataclass(frozen=True, eq=False)
class TableUtility(Utility):
    """A table by ids until a study aligns it, and then an array over the sites in play."""

    _kind, _weighs_distance = "table", False

    utilities: Any = field(repr=False)

    def table(self, criteria: Criteria, shift: float = 0) -> Floats:  # noqa: ARG002
        """Return the utilities as they were given."""
        return self._stored()

    def _options(self) -> dict[str, Any]:
        # The digest tells plans of different tables apart, whose objectives do not compare.
        digest = hashlib.sha256(np.ascontiguousarray(self.utilities).data).hexdigest()
        return {self._option: self._kind, "utility_sha256": digest}

    def _check(self, uncertainty: Uncertainty | None) -> Message | None:
        if isinstance(uncertainty, PreferenceUncertainty):
            raise InputError(
                "A table of utilities does not say what buyers would choose if they minded "
                "distance or price more, so `uncertainty=preference` cannot apply. Take "
                "`uncertainty=demand`, or `utility=fitted`."
            )
        aligned = isinstance(self.utilities, np.ndarray)
        if uncertainty is None or (aligned and self.utilities.max() <= 0):
            return None
        return tr(
            "When demand is uncertain, the worst case depends on where the zero of your utilities "
            "lies, and that is taken as given. Shift each row so that the ideal home scores 0."
        )

    def _aligned(self, align: Callable[[Any], Floats]) -> Self:
        return replace(self, utilities=align(self.utilities))

    def _stored(self) -> Floats:
        return np.asarray(self.utilities)
