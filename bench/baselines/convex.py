"""The approximate MAP problem of Sheldon, Sun, Kumar and Dietterich, handed to a generic conic solver."""

import sys
import time
import warnings
from pathlib import Path

import cvxpy as cp
import numpy as np
from scipy import sparse

sys.path.append(str(Path(__file__).parent.parent / "peers"))
from peer import serve

# Moves that the prior expects fewer to make are left out, which makes the problem smaller and better scaled.
NEGLIGIBLE = 1e-7


def solve(initial, matrices, readings, tolerance):
    """Minimises KL(flows, counts * matrix) plus the Poisson loss. The time leaves out CVXPY's own set-up."""
    zones = len(initial)
    prior = counts = np.array(initial, dtype=float)
    cost, constraints, occupancy = 0, [], []
    for matrix, seen in zip(matrices, map(np.array, readings[1:])):
        matrix = np.reshape(matrix, (zones, zones))
        expected = prior[:, None] * matrix
        likeliest = (expected == expected.max(axis=0)) & (seen > 0)
        origin, target = np.nonzero((expected > NEGLIGIBLE) | likeliest)
        prior = expected.sum(axis=0)
        size = len(origin)
        leaving, arriving = (
            sparse.csr_array((np.ones(size), (end, np.arange(size))), shape=(zones, size)) for end in (origin, target)
        )
        flows, after = cp.Variable(size), cp.Variable(zones)
        constraints += [leaving @ flows == counts, arriving @ flows == after]
        cost += cp.sum(cp.rel_entr(flows, counts[origin])) - np.log(matrix[origin, target]) @ flows
        cost -= seen[seen > 0] @ cp.log(after[seen > 0])
        counts = after
        occupancy.append(after)
    problem = cp.Problem(cp.Minimize(cost), constraints)
    clock, processor = time.perf_counter(), time.process_time()
    with warnings.catch_warnings(action="ignore"):
        try:
            problem.solve(cp.CLARABEL, tol_gap_rel=tolerance, tol_feas=tolerance, max_threads=1, accept_unknown=True)
        except cp.SolverError:
            return None
    share_of_core = (time.process_time() - processor) / (time.perf_counter() - clock)
    return {
        "seconds": problem.solver_stats.solve_time * share_of_core,
        "iterations": problem.solver_stats.num_iters,
        "occupancy": np.concatenate([initial, *(counts.value for counts in occupancy)]).tolist(),
    }


serve(solve)
