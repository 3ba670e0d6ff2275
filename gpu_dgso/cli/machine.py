"""The commands about this machine: speed and doctor."""

from typing import Annotated, Any

import typer

from gpu_dgso.cli import options
from gpu_dgso.cli.options import flag, reads_files
from gpu_dgso.cli.terminal import FAILED, show_lines, show_table
from gpu_dgso.errors import BackendError

_PROFILE_SECONDS = 1.5


@reads_files
def speed(
    reading: dict[str, Any],
    source: options.Source = "ta101",
    population: Annotated[int, flag("N", "Orders per batch, and glowworms.")] = 4096,
    backend: Annotated[str, flag("NAME", "cpu, cuda, or auto for each that works.")] = "auto",
    threads: options.Threads = None,
) -> None:
    """Check and time each kernel, and split up a dgso iteration."""
    from gpu_dgso.backends import chosen_backends
    from gpu_dgso.model.instance import ticks_of
    from gpu_dgso.model.loading import load
    from gpu_dgso.solving.settings import Method, backend_name, thread_count
    from gpu_dgso.studies.profiling import profile_dgso
    from gpu_dgso.studies.throughput import kernel_rates, wrong_kernels
    from gpu_dgso.support.environment import processor

    instance, count = load(source, **reading), thread_count(threads)
    Method.parse("dgso", None, population).check_fits(instance.jobs)
    times, names = ticks_of(instance).table, chosen_backends(backend_name(backend))
    show_lines(
        [("Instance", f"{instance.name}: {instance.description}"), ("Processor", processor())]
    )
    for name in names:
        if wrong := wrong_kernels(name, count):
            raise BackendError(f"on {name}, these kernels give wrong results: {', '.join(wrong)}")
        profile = profile_dgso(times, name, count, population, _PROFILE_SECONDS)
        rates = [
            (rate.kernel, f"{rate.per_second / 1e6:,.2f}", rate.unit, f"{rate.transfer_share:.0%}")
            for rate in kernel_rates(times, name, count, population)
        ]
        title = f"\n{name} ({profile.device}): every kernel equals the reference"
        show_table(
            title, ("kernel", "million/s", "of", "transfers"), rates, (False, True, False, True)
        )
        total = sum(profile.seconds.values())
        parts = [
            (part, f"{1000 * spent:,.2f}", f"{spent / total:.0%}")
            for part, spent in profile.seconds.items()
        ]
        title = f"One dgso iteration with {population:,} glowworms: {1000 * total:,.2f} ms"
        show_table(title, ("part", "ms", "share"), parts, (False, True, True))


def doctor() -> None:
    """Show versions and devices, and check each working backend."""
    import platform

    import numpy as np

    from gpu_dgso.backends import open_backend, working_backends
    from gpu_dgso.backends.cuda.probe import cupy_wheels, obstacle
    from gpu_dgso.native.threads import usable_cores
    from gpu_dgso.studies.throughput import wrong_kernels
    from gpu_dgso.support.environment import library_versions, processor

    lines = [*(library_versions() | {"cupy": ", ".join(cupy_wheels()) or "not installed"}).items()]
    lines += [("system", platform.platform()), ("processor", processor())]
    names, healthy = working_backends(), True
    for name in names:
        device = open_backend(name, np.ones((1, 1), np.int64), usable_cores()).device
        wrong = wrong_kernels(name, usable_cores())
        verdict = (
            f"WRONG RESULTS from {', '.join(wrong)}"
            if wrong
            else "every kernel equals the reference"
        )
        lines.append((f"{name} backend", f"{device}; {verdict}"))
        healthy &= not wrong
    if obstacle():
        lines.append(("cuda backend", f"unavailable: {obstacle()}"))
    show_lines([*lines, ("auto takes", names[-1])])
    if not healthy:
        raise typer.Exit(FAILED)
