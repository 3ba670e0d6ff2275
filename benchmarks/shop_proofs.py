"""Seconds to a proof under other objectives and rules, on two threads.

python benchmarks/shop_proofs.py
"""

import numpy as np
import pandas as pd
from common import generate_shop, show

import gpu_dgso as gd


def row(name, shops, **options):
    results = [
        gd.solve(instance, objective=objective, seed=1, threads=2, backend="cpu", **options)
        for instance, objective in shops
    ]
    assert all(result.gap in (0, None) for result in results if result.optimal)
    seconds, proved = [result.seconds for result in results], sum(r.optimal for r in results)
    return name, f"{proved} of {len(results)}", *np.percentile(seconds, [50, 100]).round(2)


def taillard(numbers, objective="makespan", **rules):
    return [(gd.load(f"ta{number}", **rules), objective) for number in numbers]


KINDS = "flowtime", "tardiness", "blocking", "no-wait", "changeovers"
rows = [row(f"{kind}, 12×5", [generate_shop(kind, 12, 5, n) for n in range(30)]) for kind in KINDS]
exact = {"algorithm": "exact", "time_limit": 60}
released = [
    gd.Instance(shop.times, release_dates=[1] + [0] * 19) for shop, _ in taillard(range(11, 21))
]
rows += [
    row("flowtime, ta001-ta010", taillard(range(1, 11), "flowtime"), **exact),
    row("no-wait, ta001-ta060", taillard(range(1, 61), flow="no-wait"), **exact),
    row("one release date, ta011-ta020", [(shop, "makespan") for shop in released], **exact),
]
show(pd.DataFrame(rows, columns=["shops", "proved", "median seconds", "most seconds"]))
