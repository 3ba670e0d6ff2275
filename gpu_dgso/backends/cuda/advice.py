"""What to do about a GPU that cannot be used, given the card and what is installed."""

import re
from collections.abc import Collection
from dataclasses import dataclass

_OLDEST_FOR_CUDA_13, _BLACKWELL = 75, 100


@dataclass(frozen=True)
class Setup:
    """The facts that the advice goes by. Versions are CUDA's."""

    driver: tuple[int, int]
    capability: int
    wheels: Collection[str]
    """CuPy's distributions."""
    imports: bool
    nvrtc: tuple[int, int] | None

    @property
    def needed(self) -> int:
        """The CUDA whose wheels fit. A driver also runs the CUDA before its own."""
        if self.capability < _OLDEST_FOR_CUDA_13 or self.driver < (13, 0):
            return 12
        return 12 if list(self.wheels) == ["cupy-cuda12x"] else 13


def advice(setup: Setup) -> str:
    """The first thing that is wrong, and the commands that put it right."""
    if setup.driver < (12, 0):
        return "The driver is too old for CUDA 12: update it to version 525 or later"
    cupy = f"cupy-cuda{setup.needed}x"
    least = "12.8" if setup.capability >= _BLACKWELL and setup.needed == 12 else f"{setup.needed}"
    toolkit = f"'cuda-toolkit[nvrtc,cudart]>={least},<{setup.needed + 1}'"
    install = f"pip install {cupy} {toolkit}"
    replace = f"pip uninstall -y {' '.join(setup.wheels)}; {install}" if setup.wheels else install
    if len(setup.wheels) > 1:
        return f"Several CuPy wheels clash ({', '.join(setup.wheels)}). Run: {replace}"
    if any(re.fullmatch(r"cupy-cuda\d+x", name) and name != cupy for name in setup.wheels):
        return f"{_limit(setup)}. Run: {replace}"
    if not setup.imports:
        return f"Run: {replace}"
    if setup.nvrtc is None:
        return f"CuPy finds no NVRTC, the compiler for its kernels. Run: pip install {toolkit}"
    too_old = setup.capability >= _BLACKWELL and setup.nvrtc < (12, 8)
    if too_old or (setup.nvrtc[0] > 12 and setup.needed == 12):
        found = "NVRTC {}.{}".format(*setup.nvrtc)
        cause = f"CuPy loads {found}, which does not fit. {_limit(setup)}"
        return f"{cause}. Run: pip install {toolkit}"
    return "The installation fits the card. See with nvidia-smi whether it is full, busy or faulty"


def _limit(setup: Setup) -> str:
    card = f"This card (sm_{setup.capability})"
    if setup.capability < _OLDEST_FOR_CUDA_13:
        return f"{card} needs CUDA 12, whatever nvidia-smi shows"
    if setup.driver < (13, 0):
        return "The driver supports CUDA {}.{}".format(*setup.driver)
    return f"{card} needs CUDA {'12.8' if setup.capability >= _BLACKWELL else 12} or later"
