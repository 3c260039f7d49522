"""POT's sinkhorn, stopped at the very iteration that reaches our residual."""

from time import perf_counter

import numpy as np
import ot

from peer import serve

state = {}


def load(x, y, reach, stay, source, target, tolerance):
    """Builds the matrix as ../suites/transport.ts does, and counts the iterations. Neither is timed."""
    points = np.column_stack([x, y])
    matrix = np.exp(-ot.dist(points, points, "euclidean") / reach)
    matrix *= (1 - stay) / matrix.sum(axis=1, keepdims=True)
    matrix[np.diag_indices(len(x))] += stay
    a, b = np.array(source), np.array(target)
    iterations, arriving = 0, matrix.sum(axis=0)
    while True:
        v = b / arriving
        arriving = (a / (matrix @ v)) @ matrix
        iterations += 1
        if np.abs(arriving * v - b).sum() <= tolerance * b.sum():
            break
    state.update(a=a, b=b, cost=-np.log(matrix))
    return iterations


def seconds(iterations):
    """With no iterations, this is the time that POT takes to form its kernel and its plan."""
    start = perf_counter()
    plan = ot.sinkhorn(state["a"], state["b"], state["cost"], 1, numItermax=iterations, stopThr=0, warn=False)
    elapsed = perf_counter() - start
    if iterations:
        state["stays"] = plan.diagonal().tolist()
    return elapsed


def stays():
    return state["stays"]


def version():
    return ot.__version__


serve(load, seconds, stays, version)
