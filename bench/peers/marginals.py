"""Every marginal of a Bayesian network by pgmpy, from a model that is already in memory."""

import logging
import signal
import time
import warnings
from functools import cache

warnings.simplefilter("ignore")

import pgmpy
from peer import serve
from pgmpy.inference import BeliefPropagation, VariableElimination
from pgmpy.readwrite import BIFReader

pgmpy.config.set_show_progress(False)
logging.getLogger("pgmpy").setLevel(logging.ERROR)


@cache
def read(path):
    return BIFReader(path).get_model()


def elimination(model, evidence):
    """One query a variable. Each prunes the network and contracts what is left with opt_einsum."""
    engine = VariableElimination(model)
    hidden = [name for name in model.nodes if name not in evidence]
    return {name: engine.query([name], evidence=evidence, show_progress=False) for name in hidden}


def tree(model, evidence):
    """One calibration, with each marginal read from its smallest clique. It takes no evidence."""
    engine = BeliefPropagation(model)
    engine.calibrate()
    beliefs = sorted(engine.get_clique_beliefs().values(), key=lambda belief: belief.values.size)
    found = {}
    for name in model.nodes:
        belief = next(belief for belief in beliefs if name in belief.variables)
        found[name] = belief.marginalize([other for other in belief.variables if other != name], inplace=False)
    return found


def give_up(*_):
    raise TimeoutError


def marginals(path, evidence, way, limit):
    """None if it takes more than `limit` seconds of CPU time."""
    model = read(path)
    signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, limit)
    start = time.thread_time()
    try:
        found = {"elimination": elimination, "tree": tree}[way](model, evidence)
    except TimeoutError:
        return None
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    seconds = time.thread_time() - start
    chances = {name: (factor.values / factor.values.sum()).tolist() for name, factor in found.items()}
    return {"seconds": seconds, "marginals": chances, "version": pgmpy.__version__}


serve(marginals)
