"""Evaluating orders that are a CuPy array, without a trip to the host; launching `resident.cu`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_dgso.backends.cuda.sources import Source
from gpu_dgso.problem.ticks import Scale

if TYPE_CHECKING:
    from gpu_dgso.backends.cuda.device import Device

RESIDENT = Source("population/resident")

_THREADS = 128


def evaluate_resident(device: "Device", orders: Any, scale: Scale) -> Any:
    """The rows' values as a new array on the device, or None if one is no permutation."""
    import cupy

    (count, jobs), stream = orders.shape, device.streams[0]
    with device.gpu.active():
        values = cupy.empty(count, np.float64 if scale.decimals else np.int64)
        cupy.cuda.get_current_stream().synchronize()  # It may still be writing the orders.
    divisor = np.float64(10.0**scale.decimals if scale.decimals else 0)
    faulty = stream.upload("faulty", np.array([count], np.int32))
    for part in device.evaluator.parts(count, 1):
        own, size = orders[part], min(part.stop, count) - part.start
        narrow = stream.buffer("orders", (size, jobs), np.uint16)
        layout = *np.array(own.strides, np.int64), *np.array([own.itemsize, jobs], np.int32)
        start = cupy.ndarray((1,), np.uint8, own.data)
        stream.launch(RESIDENT, "admit", (size,), (_THREADS,), start, *layout, narrow, faulty)
        ticks = device.evaluator.launch(stream, narrow), np.int32(size), np.int64(scale.step)
        target = cupy.ndarray((size,), np.int64, values[part].data)
        shape = (-(-size // _THREADS),), (_THREADS,)
        stream.launch(RESIDENT, "scale", *shape, *ticks, divisor, target)
    first = stream.download("faulty", faulty)
    stream.wait()
    return values if first[0] == count else None
