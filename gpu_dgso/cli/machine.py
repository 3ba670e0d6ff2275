"""The commands about this machine: speed and doctor. What they print suits a bug report."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from gpu_dgso.cli import options
from gpu_dgso.cli.options import flag, reads_files
from gpu_dgso.cli.terminal import FAILED, show_lines, show_table
from gpu_dgso.errors import BackendError

if TYPE_CHECKING:
    from gpu_dgso.diagnostics.profiling import Profile
    from gpu_dgso.diagnostics.throughput import Rate
    from gpu_dgso.model.result import Result

_PROFILE_SECONDS = 1.5
_EQUAL = "every kernel equals the reference"


@reads_files
def speed(
    reading: dict[str, Any],
    source: options.OptionalSource = "ta101",
    population: Annotated[int, flag("N", "How many orders each timed call works on.")] = 4096,
    backend: options.Backends = "auto",
    devices: options.Devices = None,
    threads: options.Threads = None,
) -> None:
    """Measure the speed of this machine's CPU and GPU.

    It checks and times each kernel, then one iteration of dgso, and then a default run. The CPU is
    always timed, so that a GPU can be compared with it.
    """
    from dataclasses import asdict

    from gpu_dgso.backends.hardware import Hardware
    from gpu_dgso.diagnostics.profiling import profile
    from gpu_dgso.diagnostics.throughput import kernel_rates, wrong_kernels
    from gpu_dgso.model.instance import problem_of
    from gpu_dgso.model.loading import load
    from gpu_dgso.native.threads import thread_count
    from gpu_dgso.solving.settings import Method
    from gpu_dgso.solving.solver import solve

    instance, count = load(source, **reading), thread_count(threads)
    (method := Method.parse("dgso", None, population)).check_fits(instance.jobs)
    problem, cpu = problem_of(instance), Hardware("cpu")
    compared = dict.fromkeys([cpu, *Hardware.parse(backend, devices).each()])
    show_lines([*_setup(), ("instance", f"{instance.name}: {instance.description}")])
    rates, profiles = {}, {}
    for hardware in compared:
        if wrong := wrong_kernels(hardware, count):
            raise BackendError(
                f"on {hardware.backend}, these kernels give wrong results: {', '.join(wrong)}"
            )
        rates[hardware] = list(kernel_rates(problem, hardware, count, population))
        profiles[hardware] = profile(
            instance, "makespan", method, hardware, count, _PROFILE_SECONDS
        )
        print(f"\n{hardware.backend} ({profiles[hardware].device}): {_EQUAL}")
        _show_rates(rates[hardware], None if hardware == cpu else rates[cpu])
        _show_profile(profiles[hardware], None if hardware == cpu else profiles[cpu], population)
    _show_runs([solve(instance, seed=1, threads=count, **asdict(each)) for each in compared])


def doctor() -> None:
    """Check the installation, the CPU and each GPU."""
    import numpy as np

    from gpu_dgso.backends.choosing import listed_gpus
    from gpu_dgso.backends.cuda.probe import unavailable_reason
    from gpu_dgso.backends.hardware import Hardware
    from gpu_dgso.diagnostics.throughput import wrong_kernels
    from gpu_dgso.native.threads import usable_cores
    from gpu_dgso.problem.problem import Problem

    lines, healthy, gpus = _setup(), True, listed_gpus("all") or [0]
    for hardware in (Hardware("cpu"), *(Hardware("cuda", (number,)) for number in gpus)):
        number = hardware.devices[0] if isinstance(hardware.devices, tuple) else None
        numbered = number is not None and len(gpus) > 1
        label = f"{hardware.backend} backend" + f" {number}" * numbered
        if number is not None and (problem := unavailable_reason(number)):
            lines.append((label, f"unavailable: {problem}"))
            continue
        device = hardware.open(Problem.plain(np.ones((1, 1), np.int64)), usable_cores()).device
        wrong = wrong_kernels(hardware, usable_cores())
        verdict = f"WRONG RESULTS from {', '.join(wrong)}" if wrong else _EQUAL
        lines.append((label, f"{device}; {verdict}"))
        healthy &= not wrong
    show_lines([*lines, ("auto takes", "cpu" if unavailable_reason() else "cuda")])
    if not healthy:
        raise typer.Exit(FAILED)


def _setup() -> list[tuple[str, str]]:
    import platform

    from gpu_dgso.backends.cuda.probe import cuda_versions
    from gpu_dgso.support.environment import library_versions, processor

    versions = library_versions() | cuda_versions()
    return [*versions.items(), ("system", platform.platform()), ("processor", processor())]


def _show_rates(rates: list["Rate"], cpu: list["Rate"] | None) -> None:
    header, rows = ["kernel", "million/s", "of"], []
    on_cpu = {rate.kernel: rate.per_second for rate in cpu or []}
    for rate in rates:
        rows.append([rate.kernel, f"{rate.per_second / 1e6:,.2f}", rate.unit])
        if cpu:
            ratio = rate.per_second / on_cpu[rate.kernel] if on_cpu[rate.kernel] else 1
            rows[-1] += [f"{rate.transfer_share:.0%}", f"{ratio:.3g}"]
    header += ["transfers", "× CPU"] if cpu else []
    show_table("", header, rows, [name not in ("kernel", "of") for name in header])


def _show_profile(profile: "Profile", cpu: "Profile | None", population: int) -> None:
    title = f"One dgso iteration with {population:,} glowworms: {1000 * profile.elapsed:,.2f} ms"
    if cpu:
        title += f", at {cpu.elapsed / profile.elapsed:.3g} × the CPU's speed.\n"
        title += f"It copies {profile.copied_bytes / 1e6:,.2f} MB, and its parts overlap."
    seconds, total = profile.seconds.items(), profile.elapsed
    parts = [(part, f"{1000 * spent:,.2f}", f"{spent / total:.0%}") for part, spent in seconds]
    print(title)
    show_table("", ("part", "ms", "share"), parts, (False, True, True))


def _show_runs(results: list["Result"]) -> None:
    header = ("backend", "makespan", "gap %", "glowworms", "seconds", "stop")
    rows = []
    for run in results:
        gap = "" if run.gap is None else f"{run.gap:.2f}"
        effort = f"{run.population:,}", f"{run.seconds:.2f}"
        rows.append((run.backend, f"{run.makespan}", gap, *effort, run.stopped_by))
    show_table("A default run, with seed 1", header, rows, (False, True, True, True, True, False))
