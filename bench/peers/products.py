"""A dense matrix times a vector, on BLAS."""

from time import perf_counter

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


serve(load, seconds)
