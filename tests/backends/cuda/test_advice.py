"""The advice for a GPU that cannot be used."""

import pytest

from gpu_dgso.backends.cuda.advice import Setup, advice

TWELVE, THIRTEEN = ["cupy-cuda12x"], ["cupy-cuda13x"]


@pytest.mark.parametrize(
    ("setup", "expected"),
    [
        (((11, 8), 75, TWELVE, True, (12, 4)), "driver is too old"),
        (((12, 4), 75, [], False, None), "Run: pip install cupy-cuda12x 'cuda-toolkit"),
        (((13, 0), 89, [], False, None), "cupy-cuda13x 'cuda-toolkit[nvrtc,cudart]>=13,<14'"),
        (((13, 0), 70, [], False, None), "cupy-cuda12x 'cuda-toolkit[nvrtc,cudart]>=12,<13'"),
        (((13, 0), 61, THIRTEEN, True, (13, 0)), "(sm_61) needs CUDA 12, whatever nvidia-smi"),
        (
            ((12, 6), 80, THIRTEEN, True, None),
            "supports CUDA 12.6. Run: pip uninstall -y cupy-cuda13x",
        ),
        (((13, 0), 80, TWELVE + THIRTEEN, False, None), "clash (cupy-cuda12x, cupy-cuda13x)"),
        (
            ((13, 0), 80, TWELVE, True, None),
            "Run: pip install 'cuda-toolkit[nvrtc,cudart]>=12,<13'",
        ),
        (((13, 0), 60, TWELVE, True, (13, 0)), "loads NVRTC 13.0, which does not fit"),
        (((13, 0), 120, TWELVE, True, (12, 4)), "'cuda-toolkit[nvrtc,cudart]>=12.8,<13'"),
        (((13, 0), 75, TWELVE, False, None), "uninstall -y cupy-cuda12x; pip install cupy-cuda12x"),
        (((13, 0), 75, TWELVE, True, (12, 9)), "full, busy or faulty"),
        (((13, 0), 90, ["cupy"], True, (13, 0)), "full, busy or faulty"),
    ],
)
def test_advice_fits_the_card_and_the_wheels(setup, expected):
    assert expected in advice(Setup(*setup))
