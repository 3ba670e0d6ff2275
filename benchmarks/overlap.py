"""The host's time in a `dgso` iteration on CUDA, against another checkout's. It needs no GPU.

mkdir old && git archive COMMIT | tar -x -C old
python benchmarks/overlap.py old
"""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
from common import HERE, show

ROUNDS = 25
COLUMNS = ["host ms", "of which beside no kernel", "MB up", "MB down"]


def ask(workers):
    for worker in workers:
        print(file=worker.stdin, flush=True)
    return [json.loads(worker.stdout.readline()) for worker in workers]


command = [sys.executable, HERE / "timeline.py"]
pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
with (
    subprocess.Popen([*command, sys.argv[1]], **pipes) as other,
    subprocess.Popen([*command, HERE.parent], **pipes) as this,
):
    (order, _), (same, _) = ask([other, this])
    rounds = [[ask([worker])[0] for worker in (other, this)] for _ in range(ROUNDS)]
assert all(found == order == same for pair in rounds for found, _ in pair)
figures = np.array([[values for _, values in pair] for pair in rounds])
rows = [*np.median(figures, axis=0), np.median(figures[:, 1] / figures[:, 0], axis=0)]
table = pd.DataFrame(rows, ["other", "this", "ratio"], COLUMNS)
show(table.round(2).reset_index(names="checkout"))
