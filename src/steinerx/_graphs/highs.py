"""A linear programme in the form that HiGHS takes."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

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


def cost_unit(cost: float) -> float:
    """A power of two in which `cost` is near 65,000, so that HiGHS's absolute tolerances are small."""
    return float(2.0 ** (np.round(np.log2(cost)) - 16))
