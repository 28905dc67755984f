"""Stop a synthesis from another thread."""

import numpy as np
import onnxruntime

from sonic_runtime.errors import Code, SonicError


class Cancel:
    def __init__(self) -> None:
        self.flag = np.zeros(1, np.int32)  # the kernel looks at this before each task
        self.options = onnxruntime.RunOptions()  # and onnxruntime at this, before each node
        self.options.log_severity_level = 4  # being stopped is no error to log

    def set(self) -> None:
        self.flag[0] = 1
        self.options.terminate = True

    def check(self) -> None:
        if self.flag[0]:
            raise SonicError(Code.CANCELLED, "The synthesis was cancelled")
