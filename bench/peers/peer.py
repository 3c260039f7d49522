"""What the peers share: the other end of ../python.ts, one line of JSON each way."""

import json
import sys

import numpy as np
from threadpoolctl import threadpool_info


def aligned(values):
    """A float64 copy that starts on a cache line, as our vectors do."""
    values = np.asarray(values, dtype=float)
    room = np.empty(values.size + 8)
    start = -room.ctypes.data % 64 // 8
    copy = room[start : start + values.size].reshape(values.shape)
    copy[...] = values
    return copy


def serve(*functions):
    """Describes the libraries, then answers calls until the input ends."""
    libraries = sorted(
        {
            f"{pool['internal_api']} {pool['version']} ({pool.get('architecture')} kernel, {pool['num_threads']} thread)"
            for pool in threadpool_info()
        }
    )
    print(json.dumps(f"NumPy {np.__version__} on {', '.join(libraries) or 'an unknown BLAS'}"), flush=True)
    by_name = {function.__name__: function for function in functions}
    for line in sys.stdin:
        name, parameters = json.loads(line)
        print(json.dumps(by_name[name](**parameters)), flush=True)
