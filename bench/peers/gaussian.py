"""GCGM-EP over one window, with the same covariance blocks and the same algebraic short cuts as ours.

Products are batched over the blocks. The inverse is either batched, or LAPACK's Cholesky block by block.
"""

import time

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from peer import aligned, serve

DAMPING = 0.8
PASSES = 20
state = {}


def looped_inverse(stack):
    roots = np.empty_like(stack)
    for k, block in enumerate(stack):
        # The transpose is in Fortran's order, so nothing is copied.
        factor, _ = dpotrf(block.T, lower=1, overwrite_a=1)
        roots[k], _ = dtrtri(factor, lower=1, overwrite_c=1)
    return roots.mT @ roots


INVERSES = {"batched": np.linalg.inv, "looped": looped_inverse}


def load(matrix, blocks, prior, readings):
    """Puts the zones in block order, so that a vector splits into blocks without a copy. Blocks are equal."""
    order = np.concatenate(blocks)
    shape = (len(blocks), len(blocks[0]))
    matrix = np.reshape(matrix, (order.size, order.size))[np.ix_(order, order)]
    state.update(
        order=order,
        matrix=aligned(matrix),
        prior=np.array(prior, float)[order].reshape(shape),
        readings=np.array(readings, float)[:, order].reshape(-1, *shape),
    )


def diagonal(stack):
    return stack.reshape(len(stack), -1)[:, :: stack.shape[1] + 1]


def positive(mean, variance):
    return np.maximum(np.maximum(mean, 0.3 * np.minimum(variance, np.sqrt(variance))), 1e-12)


def site_variance(count, cavity_mean, cavity_variance):
    mean = positive(cavity_mean, cavity_variance)
    vagueness = np.maximum(0, 1 - 4 * (mean + 1) ** 2 / cavity_variance)
    return mean + vagueness * (np.maximum(count, 1) - mean)


def run(invert, tolerance):
    matrix, prior, readings = state["matrix"], state["prior"], state["readings"]
    steps, count, size = readings.shape
    each = np.arange(count)
    moves = matrix.reshape(count, size, count, size)[each, :, each]
    sites, basis, means, variances = np.empty((4, *readings.shape))

    def forward(first):
        kept = []
        mean, covariance = prior, prior[:, :, None] * np.eye(size)
        for t in range(steps):
            spread = diagonal(covariance)
            if first:
                sites[t] = site_variance(readings[t], mean, spread)
            noise = sites[t] + 1e-7 * spread + 1e-12
            total = covariance.copy()
            diagonal(total)[...] += noise
            precision = invert(total)
            surprise = np.matvec(precision, readings[t] - mean)
            mean = mean + np.matvec(covariance, surprise)
            filtered = precision * -noise[:, :, None]
            filtered *= noise[:, None, :]
            diagonal(filtered)[...] = np.maximum(noise * np.vecdot(precision, covariance), 0)
            if first:
                basis[t] = positive(mean, diagonal(filtered))
            cross = filtered @ moves if t + 1 < steps else None
            kept.append((mean, filtered, precision, surprise, noise, cross))
            if cross is not None:
                covariance = moves.mT @ (cross - basis[t][:, :, None] * moves)
                diagonal(covariance)[...] += (basis[t].ravel() @ matrix).reshape(count, size)
                mean = (mean.ravel() @ matrix).reshape(count, size)
        return kept

    def backward(kept):
        means[-1], filtered, curvature, gradient, _, _ = kept[-1]
        variances[-1] = diagonal(filtered)
        for t in range(steps - 2, -1, -1):
            mean, filtered, precision, surprise, noise, cross = kept[t]
            pulled = (matrix @ gradient.ravel()).reshape(count, size)
            means[t] = mean + np.matvec(filtered, pulled)
            variances[t] = np.maximum(diagonal(filtered) - np.vecdot(cross @ curvature, cross), 0)
            gradient = surprise + np.matvec(precision, noise * pulled)
            if t > 0:
                onward = moves - cross / noise[:, :, None]
                curvature = onward @ curvature @ onward.mT
                curvature += precision

    backward(forward(True))
    for passes in range(1, PASSES + 1):
        before = means.copy()
        with np.errstate(all="ignore"):
            precision = 1 / sites
            cavity = 1 / variances - precision
            target = site_variance(readings, means + (means - readings) * precision / cavity, 1 / cavity)
            usable = (cavity > 1e-4 * precision) & (cavity < np.inf)
            np.copyto(sites, 1 / ((1 - DAMPING) * precision + DAMPING / target), where=usable)
        backward(forward(False))
        if (np.abs(means - before).sum((1, 2)) / (1 + np.abs(means).sum((1, 2)))).max() <= tolerance:
            break
    return passes, means, variances


def solve(inverse, tolerance):
    start = time.process_time()
    run(INVERSES[inverse], tolerance)
    return time.process_time() - start


def answer(inverse, tolerance):
    passes, *results = run(INVERSES[inverse], tolerance)
    back = np.argsort(state["order"])
    means, variances = (values.reshape(len(values), -1)[:, back].ravel().tolist() for values in results)
    return {"passes": passes, "means": means, "variances": variances}


serve(load, solve, answer)
