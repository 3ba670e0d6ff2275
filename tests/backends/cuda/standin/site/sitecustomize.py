"""With this folder on PYTHONPATH, each new Python process gets the stand-in."""

import os

from tests.backends.cuda import standin

driver = standin.install(os.environ["GPU_DGSO_TEST_BUILD"], os.environ["GPU_DGSO_TEST_DEVICE"])
if launches := os.environ.get("GPU_DGSO_TEST_LAUNCHES"):
    driver.machine.gpus[0].launches_left = int(launches)
