"""SciPy's L-BFGS-B on a least-violation plan. Prints its objective at each evaluation, with the seconds so far."""
import json
import sys
import time

import numpy as np
from scipy.optimize import minimize

plan = json.load(open(sys.argv[1]))
matrices = [np.load(each["matrix"]) for each in plan]
matrix = np.vstack(matrices)
lower, upper = (
    np.concatenate([np.full(len(own), each.get(side, far)) for own, each in zip(matrices, plan)])
    for side, far in (("lower", -np.inf), ("upper", np.inf))
)
trace = []


def violation(x):
    dose = matrix @ x
    miss = dose - np.clip(dose, lower, upper)
    trace.append((time.perf_counter() - start, 0.5 * miss @ miss))
    return trace[-1][1], matrix.T @ miss


size = matrix.shape[1]
start = time.perf_counter()
options = {"maxiter": 20000, "maxfun": 20000}
minimize(violation, np.zeros(size), jac=True, method="L-BFGS-B", bounds=[(0, None)] * size, options=options)
print(json.dumps(trace))
