"""Load Kokoro and turn tokens into samples."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sonic_runtime.errors import Code, SonicError

_FRAMES = "/encoder/Clip_output_0"


class Cancel:
    """Stops a synthesis from another thread."""

    def __init__(self) -> None:
        import onnxruntime

        self.options = onnxruntime.RunOptions()

    def set(self) -> None:
        self.options.terminate = True


class Model:
    backend = "stock"

    def __init__(self, path: Path) -> None:
        import onnx
        import onnxruntime

        model = onnx.load(path)
        graph = model.graph
        weights = {tensor.name: tensor for tensor in graph.initializer}
        halves = []
        for side, length in (("decoder", 1.0), ("encoder", 1.5)):
            terms = [
                onnx.numpy_helper.to_array(weights[node.input[2]])
                @ onnx.numpy_helper.to_array(weights[node.input[1]])
                for node in graph.node
                if node.op_type == "Gemm" and node.input[0] == f"/{side}/Slice_output_0"
            ]
            if terms:
                halves.append(sum(terms) * length / np.linalg.norm(sum(terms)))
        self._builtin = np.concatenate(halves).astype(np.float32) if halves else None
        if any(_FRAMES in node.output for node in graph.node):
            graph.output.add().name = _FRAMES
        options = onnxruntime.SessionOptions()
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        self._session = onnxruntime.InferenceSession(model.SerializeToString(), options)

    def builtin_style(self) -> NDArray[np.float32]:
        if self._builtin is None:
            raise SonicError(Code.SYNTHESIS_VOICE_NOT_FOUND, "This model has no built-in voice")
        return self._builtin

    def synthesize(
        self,
        tokens: Sequence[int],
        style: NDArray[np.float32],
        speed: float,
        cancel: Cancel | None = None,
    ) -> tuple[NDArray[np.float32], NDArray[np.int64] | None]:
        cancel = cancel or Cancel()
        feed = {
            self._session.get_inputs()[0].name: np.array([[0, *tokens, 0]], np.int64),
            "style": style.reshape(1, 256),
            "speed": np.array([speed], np.float32),
        }
        try:
            samples, *frames = self._session.run(None, feed, cancel.options)
        except Exception as error:
            code = Code.CANCELLED if cancel.options.terminate else Code.SYNTHESIS_INFERENCE_FAILED
            raise SonicError(code, f"The model stopped: {error}") from error
        if not samples.size or not np.isfinite(samples).all():
            raise SonicError(Code.SYNTHESIS_INFERENCE_FAILED, "The model gave no usable audio")
        return samples.ravel(), frames[0].ravel().astype(np.int64) if frames else None


def load_model(path: Path) -> Model:
    if not path.is_file():
        raise SonicError(Code.SYNTHESIS_MODEL_MISSING, f"There is no model at {path}")
    try:
        return Model(path)
    except Exception as error:
        raise SonicError(Code.SYNTHESIS_MODEL_LOAD_FAILED, f"Cannot load {path}: {error}") from error
