"""Kipf and Welling's GCN in PyTorch on one thread, with sparse features and edges, in two forms."""

import warnings
from time import process_time

import torch
from torch.nn.functional import cross_entropy, dropout

from peer import serve

warnings.filterwarnings("ignore", message="Sparse")
torch.set_num_threads(1)
torch.set_flush_denormal(True)
state = {}


def csr(starts, indices, values, shape):
    return torch.sparse_csr_tensor(starts, indices, values, shape, check_invariants=False)


def sparse(rows, columns, starts, indices, values):
    whole = [torch.tensor(part, dtype=torch.int32) for part in (starts, indices)]
    return csr(*whole, torch.tensor(values, dtype=torch.float32), (rows, columns))


def with_values(matrix, values):
    return csr(matrix.crow_indices(), matrix.col_indices(), values, matrix.shape)


def times(matrix, x):
    out = torch.empty(matrix.shape[0], x.shape[1])
    return torch.addmm(out, matrix, x, beta=0, out=out)


class Product(torch.autograd.Function):
    """Autograd would transpose the matrix in every backward pass."""

    @staticmethod
    def forward(context, matrix, transpose, x):
        context.transpose = transpose
        return times(matrix, x)

    @staticmethod
    def backward(context, dy):
        return None, None, times(context.transpose, dy.contiguous())


def usual(spread, features, first, second, rate):
    """As PyTorch's documentation would have it."""

    def logits(training):
        x = with_values(features, dropout(features.values(), rate, training))
        hidden = torch.sparse.mm(spread, torch.sparse.mm(x, first)).relu()
        return torch.sparse.mm(spread, dropout(hidden, rate, training) @ second)

    return logits


def tuned(spread, features, first, second, rate):
    """With transposes that are found once, and masks from uniform draws, which are quicker than Bernoulli's."""
    places = torch.arange(len(features.values()), dtype=torch.float64)
    turned = with_values(features, places).t().to_sparse_csr()
    order = turned.values().long()

    def drop(x, training):
        return x * torch.rand_like(x).ge_(rate).div_(1 - rate) if training else x

    def logits(training):
        values = drop(features.values(), training)
        x = Product.apply(with_values(features, values), with_values(turned, values.index_select(0, order)), first)
        hidden = Product.apply(spread, spread, x).relu_()
        return Product.apply(spread, spread, drop(hidden, training) @ second)

    return logits


def load(spread, features, given, classes):
    state.update(spread=sparse(**spread), features=sparse(**features), given=torch.tensor(given), classes=classes)


def fit(form, seed, width, dropout, rate, decay, epochs):
    """The CPU seconds to train and predict, and the probabilities."""
    start = process_time()
    torch.manual_seed(seed)
    features, given = state["features"], state["given"]
    first, second = (
        torch.nn.init.xavier_uniform_(torch.empty(shape)).requires_grad_()
        for shape in [(features.shape[1], width), (width, state["classes"])]
    )
    logits = {"usual": usual, "tuned": tuned}[form](state["spread"], features, first, second, dropout)
    groups = [{"params": [first], "weight_decay": decay}, {"params": [second]}]
    optimiser = torch.optim.Adam(groups, lr=rate, fused=True)
    nodes = (given >= 0).nonzero().flatten()
    labels = given[nodes]
    for _ in range(epochs):
        optimiser.zero_grad()
        cross_entropy(logits(True).index_select(0, nodes), labels).backward()
        optimiser.step()
    with torch.no_grad():
        probabilities = logits(False).softmax(1)
    return {"seconds": process_time() - start, "probabilities": probabilities.flatten().tolist()}


def version():
    return f"PyTorch {torch.__version__}"


serve(load, fit, version)
