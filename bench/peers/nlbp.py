"""Non-linear energy belief propagation (Sun, Sheldon and Kumar, Algorithm 2) for Poisson counts at rate 1.

The loss is on occupancy alone, so only the occupancy is damped and no table of pairs is formed: a pass is one
BLAS product a message. It starts from the readings, which is nearer than the prior's marginals.
"""

from time import perf_counter

import numpy as np
from numpy import divide, multiply, subtract

from peer import aligned, serve

MAX_PASSES = 3000
state = {}


def load(matrices, prior, readings, matrixAt):
    squares = [aligned(matrix).reshape(len(prior), -1) for matrix in matrices]
    state.update(matrices=[squares[k] for k in matrixAt[:-1]], prior=prior, y=aligned(readings))


def solve(damping, tolerance, limit=MAX_PASSES):
    """The residual is the furthest that one step's marginals are from their damped copy, over the population."""
    y, matrices = state["y"], state["matrices"]
    z, potential, alpha, beta, n, gap = (aligned(np.ones_like(y)) for _ in range(6))
    alpha[0], ones, message = state["prior"], np.ones(y.shape[1]), aligned(y[0])
    links = [(alpha[t], potential[t], matrix.T.dot, alpha[t + 1]) for t, matrix in enumerate(matrices)]
    links += [(beta[t + 1], potential[t + 1], matrix.dot, beta[t]) for t, matrix in enumerate(matrices)][::-1]
    start = perf_counter()
    np.maximum(y, 0.5, out=z)
    for passes in range(1, limit + 1):
        np.exp(subtract(divide(y, z, potential), 1, potential), potential)
        for received, factor, product, out in links:
            product(multiply(received, factor, message), out)
        subtract(multiply(multiply(alpha, beta, n), potential, n), z, gap)
        residual = np.abs(gap, potential).dot(ones).max() / n.dot(ones).max()
        if residual <= tolerance:
            state["counts"] = n
            return {"seconds": perf_counter() - start, "sweeps": passes}
        if not np.isfinite(residual):
            break
        z += multiply(gap, damping, gap)
    return None


def tune(tolerance):
    """The damping that needs the fewest passes, among values 10% apart from 0.6 down to 0.005."""
    best, fewest = None, MAX_PASSES
    with np.errstate(all="ignore"):
        # A coarse round first, so that most of the fine one is cut short.
        for power in [*range(20, 51, 5), *range(51)]:
            damping = 0.6 / 1.1**power
            if run := solve(damping, tolerance, fewest - 1):
                best, fewest = damping, run["sweeps"]
    if best is None:
        raise RuntimeError("No damping made NumPy's NLBP converge")
    return best


def answer():
    return state["counts"].ravel().tolist()


serve(load, solve, tune, answer)
