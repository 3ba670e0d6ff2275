"""The search algorithms, by name."""

from typing import Any

from gpu_dgso.algorithms.beam import Beam
from gpu_dgso.algorithms.exact import Exact
from gpu_dgso.algorithms.hybrid import Hybrid
from gpu_dgso.algorithms.ig import Ig
from gpu_dgso.algorithms.neh import Neh
from gpu_dgso.algorithms.paper.dgso import Dgso
from gpu_dgso.algorithms.paper.ga import Ga
from gpu_dgso.algorithms.paper.gso import Gso
from gpu_dgso.search.algorithm import Algorithm

ALGORITHMS: dict[str, type[Algorithm[Any]]] = {
    "hybrid": Hybrid,
    "exact": Exact,
    "dgso": Dgso,
    "ig": Ig,
    "beam": Beam,
    "neh": Neh,
    "gso": Gso,
    "ga": Ga,
}
