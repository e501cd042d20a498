"""HiGHS, run so that the main thread stays free to notice the time limit and Ctrl-C."""

import threading
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csc_array

from .._types import Floats, Stop


def make_model(costs: Floats, matrix: csc_array, lower: Floats, upper: Floats, binaries: int = 0) -> Any:
    """Minimise ``costs @ x`` over x >= 0 with ``lower <= matrix @ x <= upper``; the last few are 0 or 1."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    integral = np.arange(len(costs)) >= len(costs) - binaries
    highs.passModel(
        len(costs),
        len(lower),
        matrix.nnz,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        costs,
        np.zeros(len(costs)),
        np.where(integral, 1.0, np.inf),
        lower,
        upper,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data.astype(np.float64),
        integral.astype(np.int32),
    )
    return highs


def run(highs: Any, stop: Stop) -> bool:
    """Solve the model, and say whether it reached the optimum before `stop`."""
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
