"""A tiny model with Kokoro's inputs, to inject a fault into a long chunk."""

import onnx


def write_stub(root, fault):
    """Chunks of up to 40 tokens give a tone. Longer ones raise, or give NaN."""
    bad = {"raises": "Gather (tone, count)", "nan": "Mul (tone, nan)"}[fault]
    text = f"""
    <ir_version: 8, opset_import: ["" : 17]>
    stub (int64[1, n] input_ids, float[1, 256] style, float[1] speed) => (float[m] waveform)
    <float zero = {{0}}, float end = {{1200}}, float step = {{0.1}}, int64 most = {{40}},
     int64[1] far = {{100000}}> {{
        phase = Range (zero, end, step)
        tone = Sin (phase)
        size = Size (input_ids)
        count = Mul (size, far)
        nan = Div (zero, zero)
        short = LessOrEqual (size, most)
        waveform = If (short) <
            then_branch = good () => (float[m] a) {{ a = Identity (tone) }},
            else_branch = bad () => (float[m] b) {{ b = {bad} }}>
    }}"""
    (root / "models").mkdir(parents=True)
    onnx.save(onnx.parser.parse_model(text), root / "models" / "kokoro.onnx")
    (root / "voices").mkdir()
    (root / "voices" / "af_heart.bin").write_bytes(bytes(1024))
    return root
