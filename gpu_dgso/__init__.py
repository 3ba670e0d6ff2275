"""gpu-dgso finds the job order with the smallest makespan in a permutation flow shop."""

from importlib import import_module
from typing import TYPE_CHECKING

from gpu_dgso.errors import BackendError as BackendError
from gpu_dgso.errors import InputError as InputError
from gpu_dgso.version import __version__ as __version__

if TYPE_CHECKING:
    from gpu_dgso.certificates.verification import verify as verify
    from gpu_dgso.model.generation import generate as generate
    from gpu_dgso.model.instance import Instance as Instance
    from gpu_dgso.model.loading import load as load
    from gpu_dgso.model.loading import load_result as load_result
    from gpu_dgso.model.result import Result as Result
    from gpu_dgso.plots.convergence import plot_convergence as plot_convergence
    from gpu_dgso.plots.gantt import plot_gantt as plot_gantt
    from gpu_dgso.plots.tradeoff import plot_tradeoff as plot_tradeoff
    from gpu_dgso.solving.evaluator import Evaluator as Evaluator
    from gpu_dgso.solving.measures import distances as distances
    from gpu_dgso.solving.measures import makespans as makespans
    from gpu_dgso.solving.monitor import Progress as Progress
    from gpu_dgso.solving.parts import dgso as dgso
    from gpu_dgso.solving.search import Search as Search
    from gpu_dgso.solving.solver import solve as solve
    from gpu_dgso.solving.tradeoff import tradeoff as tradeoff
    from gpu_dgso.studies.presets.paper import paper as paper
    from gpu_dgso.studies.presets.scaling import scaling as scaling
    from gpu_dgso.studies.reports.report import Report as Report
    from gpu_dgso.studies.reports.study_report import report as report
    from gpu_dgso.studies.study import study as study

# Importing on first use keeps NumPy and Numba out of `gpu-dgso --help`.
_HOMES = {
    "Evaluator": "solving.evaluator",
    "Instance": "model.instance",
    "Progress": "solving.monitor",
    "Report": "studies.reports.report",
    "Result": "model.result",
    "Search": "solving.search",
    "dgso": "solving.parts",
    "distances": "solving.measures",
    "generate": "model.generation",
    "load": "model.loading",
    "load_result": "model.loading",
    "makespans": "solving.measures",
    "paper": "studies.presets.paper",
    "plot_convergence": "plots.convergence",
    "plot_gantt": "plots.gantt",
    "plot_tradeoff": "plots.tradeoff",
    "report": "studies.reports.study_report",
    "scaling": "studies.presets.scaling",
    "solve": "solving.solver",
    "study": "studies.study",
    "tradeoff": "solving.tradeoff",
    "verify": "certificates.verification",
}

if not TYPE_CHECKING:
    __all__ = sorted(["BackendError", "InputError", "__version__", *_HOMES])

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        # The solver comes with the first name, so that no timed `solve` waits for an import.
        import_module("gpu_dgso.solving.solver")
        value = globals()[name] = getattr(import_module(f"gpu_dgso.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return __all__
