"""Counts the instructions in each CUDA kernel's innermost loops. It needs no GPU.

pip install '.[standin]' nvidia-cuda-nvdisasm && python benchmarks/sass.py 75
"""

import re
import subprocess
import sys
import sysconfig
import tempfile
from collections import Counter
from pathlib import Path

from common import generate
from cuda.bindings import nvrtc

from gpu_dgso.backends.cuda.distances import DISTANCES
from gpu_dgso.backends.cuda.plain.beam import BeamPlan
from gpu_dgso.backends.cuda.plain.plans import InsertionPlan, MakespanPlan
from gpu_dgso.backends.cuda.sources import CUPY_OPTIONS, OPTIONS


def disassemble(source, architecture):
    _, program = nvrtc.nvrtcCreateProgram(source.code.encode(), b"kernel.cu", 0, [], [])
    options = [option.encode() for option in (*OPTIONS, *CUPY_OPTIONS, f"-arch=sm_{architecture}")]
    nvrtc.nvrtcCompileProgram(program, len(options), options)
    cubin = b" " * nvrtc.nvrtcGetCUBINSize(program)[1]
    nvrtc.nvrtcGetCUBIN(program, cubin)
    tool = next(Path(sysconfig.get_path("purelib"), "nvidia").rglob("nvdisasm"))
    with tempfile.NamedTemporaryFile(suffix=".cubin") as file:
        file.write(cubin)
        file.flush()
        return subprocess.check_output(
            [tool, "-c", file.name], text=True, stderr=subprocess.DEVNULL
        )


def instructions(text):
    return Counter(re.findall(r"\*/\s+(?:@!?U?P\d )?([A-Z0-9]+)", text))


def innermost_loops(text):
    lines, labels, last_end = text.splitlines(), {}, 0
    for number, line in enumerate(lines):
        if label := re.match(r"(\.L_x_\d+):", line):
            labels[label[1]] = number
        elif (jump := re.search(r"BRA.*\((\.L_x_\d+)\)", line)) and labels.get(
            jump[1], 0
        ) > last_end:
            body, last_end = "\n".join(lines[labels[jump[1]] : number + 1]), number
            yield instructions(body)


if __name__ == "__main__":
    times = generate(500, 20, 0)
    plans = MakespanPlan(times), InsertionPlan(times), BeamPlan(times)
    for source in (DISTANCES, *(plan.source for plan in plans)):
        text = disassemble(source, sys.argv[1] if len(sys.argv) > 1 else 75)
        print(f"{source.name}.cu, registers:", *re.findall(r"SHI_REGISTERS=(\d+)", text))
        for loop in innermost_loops(text):
            if loop.total() >= 60:
                common = ", ".join(f"{n} {name}" for name, n in loop.most_common(9))
                print(f"  {loop.total()}: {common}")
