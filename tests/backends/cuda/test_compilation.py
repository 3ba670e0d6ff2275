"""NVRTC compiles every kernel for real GPUs, which needs no driver."""

import os
import re

import numpy as np
import pytest

from gpu_dgso.backends.cuda.distances import DISTANCES
from gpu_dgso.backends.cuda.flexible.plans import SchedulePlan
from gpu_dgso.backends.cuda.generic.forward_beam import ForwardPlan
from gpu_dgso.backends.cuda.generic.plans import CostPlan, GenericInsertionPlan
from gpu_dgso.backends.cuda.plain.beam import BeamPlan
from gpu_dgso.backends.cuda.plain.plans import InsertionPlan, MakespanPlan
from gpu_dgso.backends.cuda.plain.proof import ProofPlan
from gpu_dgso.backends.cuda.population import POPULATION
from gpu_dgso.backends.cuda.resident import RESIDENT
from gpu_dgso.backends.cuda.sources import CUPY_OPTIONS, OPTIONS
from gpu_dgso.catalog import taillard
from tests import flexible, shops
from tests.plain import random_times

from .needs import require_module

pytestmark = [pytest.mark.cuda, pytest.mark.slow]
ARCHITECTURES = 60, 70, 75, 80, 89, 90, 120


def compiled(source, architecture):
    """The compiler's log, and the PTX."""
    require_module("cuda.bindings")
    from cuda.bindings import nvrtc

    _, program = nvrtc.nvrtcCreateProgram(source.code.encode(), b"kernel.cu", 0, [], [])
    given = *OPTIONS, *CUPY_OPTIONS, "--ptxas-options=-v", f"-arch=sm_{architecture}"
    options = [option.encode() for option in given]
    (status,) = nvrtc.nvrtcCompileProgram(program, len(options), options)
    log = b" " * nvrtc.nvrtcGetProgramLogSize(program)[1]
    nvrtc.nvrtcGetProgramLog(program, log)
    assert status == nvrtc.nvrtcResult.NVRTC_SUCCESS, log.decode()
    ptx = b" " * nvrtc.nvrtcGetPTXSize(program)[1]
    nvrtc.nvrtcGetPTX(program, ptx)
    return log.decode(), ptx.decode()


def check_log(log, architecture):
    spills = set(re.findall(r"(\d+) bytes (?:spill|stack)", log))
    assert spills == {"0"} or architecture < 75, log
    assert "warning" not in re.sub("nvrtc: warning: Architectures prior.*", "", log), log


def sources_for(tables):
    plans = MakespanPlan, InsertionPlan, ProofPlan, BeamPlan
    return {plan(times).source for times in tables for plan in plans}


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_no_spills_or_warnings_at_taillard_sizes(architecture):
    sizes = {(jobs, machines) for jobs, machines, _ in taillard.INSTANCES.values()}
    if architecture != 75 and not os.environ.get("GPU_DGSO_TEST_ALL_SIZES"):
        # Compiling takes seconds, and the largest size needs the most registers.
        sizes = {max(sizes)}
    for source in {
        DISTANCES,
        POPULATION,
        RESIDENT,
        *sources_for(np.full(size, 99) for size in sizes),
    }:
        check_log(compiled(source, architecture)[0], architecture)


@pytest.mark.parametrize(
    ("architecture", "rules"), [(75, "blocking"), (90, "tardiness"), (120, "no-wait changeovers")]
)
def test_a_generic_front_stays_in_registers(architecture, rules):
    problem = shops.problem(shops.random_shop(50, 20, rules.split()))
    for plan in (CostPlan, GenericInsertionPlan, ForwardPlan):
        check_log(compiled(plan(problem).source, architecture)[0], architecture)


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_the_forward_beam_has_no_spills_at_taillard_sizes(architecture):
    cases = [(20, "flowtime")]
    if architecture == 75 or os.environ.get("GPU_DGSO_TEST_ALL_SIZES"):
        cases += [(5, "flowtime"), (10, "blocking"), (20, "changeovers"), (20, "tardiness")]
    for machines, rules in cases:
        problem = shops.problem(shops.random_shop(500, machines, [rules]))
        check_log(compiled(ForwardPlan(problem).source, architecture)[0], architecture)


@pytest.mark.parametrize(
    ("architecture", "rules"),
    [(60, ""), (75, "tardiness changeovers shifts downtime"), (120, "blocking"), (90, "no-wait")],
)
def test_a_flexible_shop_compiles_without_spills(architecture, rules):
    problem = shops.problem(flexible.random_shop(50, 10, ["parallel", *rules.split()]))
    log = compiled(SchedulePlan(problem).source, architecture)[0]
    # Its machines are indexed at run time, and so lie on the stack.
    check_log(re.sub(r"\d+ bytes (cumulative )?stack", "", log), architecture)


@pytest.mark.parametrize(("architecture", "differences"), [(75, True), (120, False)])
def test_distances_take_absolute_differences_only_where_those_are_cheap(architecture, differences):
    assert ("sad.u32" in compiled(DISTANCES, architecture)[1]) == differences


def test_the_largest_shapes_compile_within_shared_memory():
    shapes = [(10_000, 500, 100), (896, 20, 100), (800, 64, 10**6), (100, 33, 10**13)]
    for source in sources_for(
        random_times(jobs, machines, high=high) for jobs, machines, high in shapes
    ):
        shared = re.findall(r"(\d+) bytes smem", compiled(source, 75)[0])
        assert all(int(size) <= 48 * 1024 for size in shared)
