"""`exact` against plain branch and bound in C++, which is given the optimum to prove."""

import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from common import HERE, show, side_by_side

import gpu_dgso as gd
from gpu_dgso.catalog import taillard


def exact(name, threads):
    result = gd.solve(name, algorithm="exact", backend="cpu", threads=threads)
    assert (result.optimal, result.gap) == (True, 0)


def plain(program, name, copies):
    command = [program, str(taillard.INSTANCES[name][2]), str(gd.load(name).best_known)]
    with ThreadPoolExecutor(copies) as pool:
        for answer in pool.map(subprocess.check_output, [command] * copies):
            assert answer.startswith(b"no order")


rows = []
with tempfile.TemporaryDirectory() as folder:
    flags = ["-O3", "-march=native", "-DJOBS=20", "-DMACHINES=20"]
    subprocess.run(["g++", *flags, HERE / "proof.cpp", "-o", f"{folder}/proof"], check=True)
    for name, rounds in {"ta022": 3, "ta028": 5, "ta029": 5, "ta030": 15}.items():
        sides = partial(exact, name), partial(plain, f"{folder}/proof", name)
        tasks = [partial(side, count) for count in (1, 2) for side in sides]
        one, c_one, two, c_two = side_by_side(*tasks, rounds=rounds)
        figures = one, c_one, one / c_one, one / two, 2 * c_one / c_two
        rows.append((name, *np.median(figures, axis=1).round(2)))
columns = ["exact, s", "C++, s", "ratio", "gain of two threads", "gain of two C++ processes"]
show(pd.DataFrame(rows, columns=["instance", *columns]))
