"""A programme in the form that HiGHS takes. The child process of the MIP loads little more than this."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from .._base.errors import SolverError
from .._base.highs import silent_highs
from .._base.types import Floats, Ints


@dataclass(frozen=True, eq=False)
class LinearProgramme:
    """Minimise ``costs @ x`` over x >= 0 with ``lower <= A @ x <= upper``. A is in compressed columns."""

    costs: Floats
    lower: Floats
    upper: Floats
    starts: Ints
    rows: Ints
    values: Floats

    def load(self, binaries: int = 0) -> Any:
        """A silent HiGHS that holds the model, with the last `binaries` columns at 0 or 1."""
        highs, columns = silent_highs(), len(self.costs)
        integral = np.arange(columns) >= columns - binaries
        highs.passModel(
            columns,
            len(self.lower),
            len(self.values),
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            self.costs,
            np.zeros(columns),
            np.where(integral, 1.0, np.inf),
            self.lower,
            self.upper,
            self.starts.astype(np.int32),
            self.rows.astype(np.int32),
            self.values.astype(np.float64),
            integral.astype(np.int32),
        )
        return highs

    def branch_and_bound(self, binaries: int, start: Floats, tell: Callable[[dict[str, Any]], None]) -> None:
        """From the solution `start`, `tell` each better ``bound`` and each solution's ``chosen`` ones."""
        highs, solution, known = self.load(binaries), highspy.HighsSolution(), 0.0
        solution.col_value = start
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setSolution(solution)

        def tell_bound(event: Any) -> None:
            nonlocal known
            if known < event.data_out.mip_dual_bound < np.inf:
                known = event.data_out.mip_dual_bound
                tell({"bound": known})

        def tell_solution(values: Any) -> None:
            tell({"chosen": np.flatnonzero(np.array(values)[-binaries:] > 0.5)})

        highs.cbMipInterrupt += tell_bound
        highs.cbMipImprovingSolution += lambda event: tell_solution(event.data_out.mip_solution)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise SolverError(f"status: {highs.modelStatusToString(highs.getModelStatus())}")
        tell_solution(highs.getSolution().col_value)
        tell({"bound": highs.getInfo().mip_dual_bound})
