"""The time left that `exact` shows at a fifth of a proof, against what was really left."""

import pandas as pd
from common import show

import gpu_dgso as gd
from gpu_dgso.solving import solver

# Instances and targets that take two threads from about ten seconds to a minute.
CASES = dict.fromkeys(("ta021", "ta024", "ta026", "ta027"))
CASES |= {"ta051": 3771, "ta054": 3635, "ta055": 3553, "ta059": 3645, "ta060": 3696}
CASES |= {"ta081": 6112, "ta088": 6316}


class Recorder:
    def __init__(self):
        self.estimates = []

    def show(self, iteration, seconds, evaluations, bound, value, outlook):
        if outlook:
            self.estimates.append((seconds, outlook.seconds))

    def close(self):
        pass


rows = []
for name, target in CASES.items():
    recorder = Recorder()
    solver.display_for = lambda *_, own=recorder: own
    result = gd.solve(name, algorithm="exact", target=target, backend="cpu", progress=True)
    then, estimate = next(pair for pair in recorder.estimates if pair[0] >= result.seconds / 5)
    rows.append((name, result.seconds, estimate, estimate / (result.seconds - then)))
show(pd.DataFrame(rows, columns=["instance", "seconds", "estimate", "estimate / truth"]).round(2))
