"""Collective forward-backward (Singh, Haasler, Zhang, Karlsson and Chen, Algorithm 5) in as few NumPy calls as we could.

With n the fitted counts, the scaling is n/(alpha*beta), so a step sends n/beta forward and n/alpha back.
For exact counts that is one division and one BLAS product a message. Arrays are allocated before the clock
starts, and the residual is taken for all steps at once.
"""

from time import perf_counter
from timeit import repeat

import numpy as np
from numpy import add, divide, log, multiply, subtract
from scipy.sparse import csr_array
from scipy.sparse._sparsetools import csr_matvec
from scipy.special import wrightomega

from peer import aligned, serve

MAX_SWEEPS = 100_000


def poisson_fit(y, alpha, beta, n, method):
    """The exact update at rate 1: n = y/omega(1 + log(y/c)) with c = alpha*beta. Returns it, and its reset."""
    # A reading of almost nothing gives the limit n = c/e, and saves a mask.
    y = np.maximum(y, 1e-30)
    ey, ones = np.e * y, np.ones_like(y)
    w, z, gap = np.ones_like(y), np.empty_like(y), np.empty_like(y)

    def scipy():
        log(divide(ey, multiply(alpha, beta, z), z), z)
        divide(y, wrightomega(z, w), n)

    def newton():
        """From the last sweep's omega. A step below 1e-6 leaves an error below 1e-12."""
        divide(ey, multiply(alpha, beta, z), z)
        while True:
            subtract(log(divide(z, w, gap), gap), w, gap)
            divide(gap, add(w, ones, n), gap)
            size = gap.dot(gap)
            if size > 0.25:
                wrightomega(log(z, z), w)
                break
            multiply(w, add(gap, ones, gap), w)
            if size < 1e-12:
                break
        divide(y, w, n)

    return {"scipy": scipy, "newton": newton}[method], lambda guess: np.copyto(w, guess)


class SparsePlusRankOne:
    """SciPy's CSR kernel, called directly, since the operator's checks cost as much as a small product."""

    def __init__(self, sparse, left, right):
        self.sparse, self.left, self.right = sparse, left, right
        self.arrays = (*sparse.shape, sparse.indptr.astype(np.int32), sparse.indices.astype(np.int32), sparse.data)

    @property
    def T(self):
        return SparsePlusRankOne(self.sparse.T.tocsr(), self.right, self.left)

    def dot(self, x, out):
        csr_matvec(*self.arrays, x, multiply(self.left, self.right.dot(x), out))

    def diagonal(self):
        return self.sparse.diagonal() + self.left * self.right


def product_seconds(matrix, zones):
    x, out = aligned(np.ones(zones)), aligned(np.ones(zones))
    both = (matrix.dot, matrix.T.dot)
    return sum(min(repeat(lambda: product(x, out), number=2, repeat=20)) for product in both)


class Chain:
    def __init__(self, matrices, prior, readings, method):
        y = aligned(readings)
        self.alpha, self.beta, self.old_beta, self.n, self.old_n = (aligned(y) for _ in range(5))
        self.alpha[0] = prior
        self.message = aligned(prior)
        alpha, beta, n = list(self.alpha), list(self.beta), list(self.n)
        steps = range(len(y))
        exact = method == "exact"
        pairs = [(None, None) if exact else poisson_fit(y[t], alpha[t], beta[t], n[t], method) for t in steps]
        self.fits = [fit for fit, _ in pairs]
        self.resets = [reset for _, reset in pairs if reset]
        transposed = {id(matrix): matrix.T for matrix in matrices}
        self.forward = [(n[t], beta[t], transposed[id(matrices[t])].dot, alpha[t + 1], self.fits[t + 1]) for t in steps[:-1]]
        self.backward = [(n[t + 1], alpha[t + 1], matrices[t].dot, beta[t], self.fits[t]) for t in steps[-2::-1]]
        self.ones = np.ones(len(prior))
        self.population = y[0].sum() if exact else None

    def reset(self, start=None):
        self.beta[...] = start["backward"] if start else 1
        for t, reset in enumerate(self.resets):
            reset(start["omega"][t] if start else 1)

    def send(self, links):
        message = self.message
        for n, received, product, out, fit in links:
            product(divide(n, received, message), out)
            if fit:
                fit()

    def solve(self, tolerance):
        """The residual is the most that new backward messages move one step's counts, over the population."""
        beta, old, n, old_n, ones = self.beta, self.old_beta, self.n, self.old_n, self.ones
        if self.fits[0]:
            self.fits[0]()
        for sweep in range(1, MAX_SWEEPS):
            self.send(self.forward)
            old[...] = beta
            if not self.population:
                old_n[...] = n
            self.send(self.backward)
            subtract(multiply(divide(beta, old, old), old_n, old), old_n, old)
            gap = max(np.abs(old, old).dot(ones).tolist())
            if gap <= tolerance * (self.population or max(n.dot(ones).tolist())):
                return sweep
        raise RuntimeError("NumPy's solve did not converge")


state = {}


def load(matrices, windows, methods):
    zones = len(windows[0]["prior"])
    squares = [aligned(matrix).reshape(zones, zones) for matrix in matrices]
    for method in methods:
        state[method] = [
            Chain([squares[k] for k in window["matrixAt"]], window["prior"], window["readings"], method)
            for window in windows
        ]


def load_listed(starts, columns, values, levels):
    """Takes a matrix's listed entries. The rest of each row's 1 is spread by level. Keeps the faster storage."""
    zones, right = len(levels), aligned(levels)
    listed = csr_array((values, columns, starts), shape=(zones, zones))
    rows = np.repeat(np.arange(zones), np.diff(starts))
    unlisted = right.sum() - np.bincount(rows, right[listed.indices])
    left = np.where(np.diff(starts) < zones, (1 - listed.sum(axis=1)) / np.maximum(unlisted, 1e-9), 0)
    listed.data -= left[rows] * right[listed.indices]
    listed.sort_indices()
    forms = {
        "sparse": SparsePlusRankOne(listed, left, right),
        "dense": aligned(listed.toarray() + np.outer(left, right)),
    }
    best = min(forms, key=lambda name: product_seconds(forms[name], zones))
    state["matrix"] = forms[best]
    return best


def load_step(prior, readings, start, methods):
    """One window under that matrix, and the messages and omegas that our solver starts it from."""
    state["start"] = {name: np.array(values) for name, values in start.items()}
    for method in methods:
        state[method] = [Chain([state["matrix"]] * len(readings), prior, readings, method)]


def solve(method, window, tolerance, warm=False):
    chain = state[method][window]
    chain.reset(state["start"] if warm else None)
    start = perf_counter()
    sweeps = chain.solve(tolerance)
    return {"seconds": perf_counter() - start, "sweeps": sweeps}


def answer(method, window):
    """Each step's counts, and its stays. Exact counts agree whatever the messages are; stays do not."""
    chain = state[method][window]
    stays = [
        n / beta * product.__self__.diagonal() * chain.n[t + 1] / alpha
        for t, (n, beta, product, alpha, _) in enumerate(chain.forward)
    ]
    return {"counts": chain.n.ravel().tolist(), "stays": np.concatenate(stays).tolist()}


serve(load, load_listed, load_step, solve, answer)
