"""Collective forward-backward (Singh, Haasler, Zhang, Karlsson and Chen, Algorithm 5) in as few NumPy calls as we could.

With n the fitted counts, the scaling is n/(alpha*beta), so a step sends n/beta forward and n/alpha back.
For exact counts that is one division and one BLAS product a message. Arrays are allocated before the clock
starts, and the residual is taken for all steps at once.
"""

from time import perf_counter

import numpy as np
from numpy import add, divide, log, multiply, subtract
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

    return {"scipy": scipy, "newton": newton}[method], lambda: w.fill(1)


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
        self.forward = [(n[t], beta[t], matrices[t].T.dot, alpha[t + 1], self.fits[t + 1]) for t in steps[:-1]]
        self.backward = [(n[t + 1], alpha[t + 1], matrices[t].dot, beta[t], self.fits[t]) for t in steps[-2::-1]]
        self.ones = np.ones(len(prior))
        self.population = y[0].sum() if exact else None

    def reset(self):
        self.beta.fill(1)
        for reset in self.resets:
            reset()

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


def solve(method, window, tolerance):
    chain = state[method][window]
    chain.reset()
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


serve(load, solve, answer)
