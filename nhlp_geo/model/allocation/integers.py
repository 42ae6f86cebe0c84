"""Small integer programs, on HiGHS. SciPy's own copy of it prints stray lines on the terminal."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nhlp_geo.arguments import Floats


def minimise(
    aim: ArrayLike,
    whole: ArrayLike,
    limits: tuple[ArrayLike, ArrayLike],
    rows: Sequence[tuple[Any, ArrayLike, ArrayLike]],
    **options: float,
) -> tuple[Floats | None, bool]:
    """Return the best solution found, if any, and whether the search was complete.

    `whole` marks the integer variables, and `rows` are blocks of (table, least, most).
    """
    import highspy
    from scipy.sparse import csr_array, vstack

    blocks = [csr_array(table) for table, _, _ in rows]
    least, most = (
        np.concatenate([np.full(row[0].shape[0], row[side], dtype=float) for row in rows])
        for side in (1, 2)
    )
    table = vstack(blocks, format="csr")
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    # Presolve ends a few of these programs in an error.
    fixed = {"output_flag": False, "presolve": "off", "parallel": "off", "mip_rel_gap": 0.0}
    for name, value in (fixed | options).items():
        highs.setOptionValue(name, value)
    highs.passModel(
        *table.shape[::-1],
        table.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        *(np.asarray(each, dtype=float) for each in (aim, *limits, least, most)),
        table.indptr.astype(np.int32),
        table.indices.astype(np.int32),
        table.data.astype(float),
        np.asarray(whole, dtype=np.int32),
    )
    highs.run()
    status = highspy.HighsModelStatus
    complete = (status.kOptimal, status.kInfeasible, status.kUnboundedOrInfeasible)
    found = highs.getInfo().primal_solution_status == int(highspy.kSolutionStatusFeasible)
    solution = np.array(highs.getSolution().col_value) if found else None
    return solution, highs.getModelStatus() in complete
