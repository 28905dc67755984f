from typing import Any

from numpy.typing import NDArray

def paths() -> tuple[str, ...]: ...
def convolve(
    path: str,
    # steps, inputs, length, outputs, taps, dilation, lead, window, tile, slab: see convolve.h
    shape: tuple[int, ...],
    source: NDArray[Any],
    affine: NDArray[Any],
    snake: NDArray[Any] | None,
    slope: float,
    matrices: NDArray[Any],
    bias: NDArray[Any],
    first_addend: NDArray[Any] | None,
    second_addend: NDArray[Any] | None,
    result: NDArray[Any],
    moments: NDArray[Any],
    next_task: NDArray[Any],  # a counter that the threads of one convolution share
    stop: NDArray[Any],  # no further task starts once this is not zero
    /,
) -> None: ...
