"""A dense matrix times a vector, on BLAS, and the rate at which this machine moves memory."""

from time import perf_counter

import numpy as np

from peer import aligned, serve

state = {}


def load(matrix, x, transposed):
    square = aligned(matrix).reshape(len(x), len(x))
    state.update(product=(square.T if transposed else square).dot, x=aligned(x), out=aligned(x))
    return state["product"](state["x"]).tolist()


def seconds(calls):
    product, x, out = state["product"], state["x"], state["out"]
    start = perf_counter()
    for _ in range(calls):
        product(x, out)
    return (perf_counter() - start) / calls


def traffic(way, footprint, calls):
    """Seconds to read this many bytes, as a BLAS dot product of two halves, or to copy one half to the other."""
    if footprint not in state:
        state[footprint] = aligned(np.ones((2, footprint // 16)))
    first, second = state[footprint]
    work = first.dot if way == "read" else lambda source: np.copyto(first, source)
    start = perf_counter()
    for _ in range(calls):
        work(second)
    return (perf_counter() - start) / calls


serve(load, seconds, traffic)
