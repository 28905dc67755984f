"""The Kokoro model, its voices and its vocoder."""

import os

# Unless it finds this as it loads, onnxruntime reports to its maker and keeps a device id.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

HUB_REPO = "onnx-community/Kokoro-82M-v1.0-ONNX"
HUB_REVISION = "1939ad2a8e416c0acfeecc08a694d14ef25f2231"
HUB_MODEL = "onnx/model.onnx"
