"""HiGHS, run so that the main thread stays free to notice the time limit and Ctrl-C."""

import threading
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from .._types import Floats, Ints, Stop


@dataclass(frozen=True, eq=False)
class Model:
    """Minimise ``costs @ x`` over x >= 0 with ``lower <= A @ x <= upper``. A is in compressed columns."""

    costs: Floats
    lower: Floats
    upper: Floats
    starts: Ints
    rows: Ints
    values: Floats

    def load(self, binaries: int = 0) -> Any:
        """A silent HiGHS that holds the model, with the last `binaries` columns at 0 or 1."""
        highs, columns = highspy.Highs(), len(self.costs)
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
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


def run(highs: Any, stop: Stop) -> bool:
    """Solve a linear programme, and say whether it reached the optimum before `stop`."""
    worker = threading.Thread(target=highs.run)
    worker.start()
    try:
        while worker.is_alive() and not stop():
            worker.join(0.02)
    finally:
        # HiGHS reads its time limit at every step, presolve included, where it makes no callbacks.
        if worker.is_alive():
            highs.setOptionValue("time_limit", 0.0)
        worker.join()
    return bool(highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)


def cost_unit(cost: float) -> float:
    """A power of two in which `cost` is near 65,000, so that HiGHS's absolute tolerances are small."""
    return float(2.0 ** (np.round(np.log2(cost)) - 16))
