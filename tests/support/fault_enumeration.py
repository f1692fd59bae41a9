"""The slow, obvious posterior of each fault: a fault is an observable that only it flips."""

from dataclasses import replace

import numpy as np
import scipy.sparse
from support.enumeration import joint_table


def joint_with_each_fault(problem):
    """Return p(s, ℓ, the fault occurred) as a (2**checks, 2**observables, faults) array."""
    tables = []
    for marker in np.eye(problem.num_faults, dtype=np.uint8):
        observables = scipy.sparse.csc_array(np.vstack([problem.observables.toarray(), marker]))
        joint = joint_table(replace(problem, observables=observables))
        tables.append(joint[:, 2**problem.num_observables :])
    return np.stack(tables, axis=-1)
