import asyncio

import numpy as np
import pytest

from sonic_runtime.graph.faust import folder as faust_folder
from sonic_runtime.graph.model import GraphError
from tests.graph.rig import node, patch, pitch, play, render


class Bench:
    def __init__(self, path):
        self.path, self.errors, self.live = path, [], play()
        self.folder = faust_folder.FaustFolder(
            lambda _: self.live.rebuild(), lambda *error: self.errors.append(error)
        )
        self.live.registry.providers.append(self.folder)

    def write(self, name, source):
        file = self.path / f"{name}.dsp"
        file.parent.mkdir(exist_ok=True)
        file.write_text(source)

        async def settle():
            self.folder.watch(self.path)
            await self.folder.settle()
            self.folder.close()

        asyncio.run(settle())


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


def test_a_file_becomes_a_type_with_its_ports_and_clamped_controls(bench):
    source = """process = *(hslider("h:left/amount[unit:x]", 1, 0, 2, 0.1)),
        (*(hslider("h:right/amount", 1, 0, 2, 0.1)) : hbargraph("meter", 0, 9)) :> _;"""
    bench.write("fx/mix", source)
    ports = bench.live.registry.get("faust:fx/mix").ports
    assert {port.name for port in ports} == {"in0", "in1", "out", "amount", "meter"}

    nodes = {"l": node("level"), "m": node("faust:fx/mix", amount=0.5)}
    bench.live.commit(patch("l > m.in0", "l > m.in1", "m > dac", **nodes))
    bench.live.set_control("m/amount", 100, offset=56)
    assert list(render(bench.live)) == [1] * 56 + [4] * 200
    assert bench.live.value(("m", "meter")) == 2


def test_a_change_is_heard_and_a_broken_file_leaves_the_old_sound(bench):
    tone = 'import("stdfaust.lib"); process = os.osc({});'
    bench.write("tone", tone.format(300))
    bench.live.commit(patch("t > dac", t=node("faust:tone")))
    assert pitch(render(bench.live, 20)) == pytest.approx(300, abs=1)

    for broken in (tone.format("nonsense"), ""):
        bench.write("tone", broken)
        assert pitch(render(bench.live, 20)) == pytest.approx(300, abs=1)
    [(type_id, message)] = bench.errors
    assert type_id == "faust:tone"
    assert "undefined symbol : nonsense" in message

    bench.write("tone", tone.format(500))
    heard = render(bench.live, 20)
    assert pitch(heard) == pytest.approx(500, abs=1)
    assert abs(np.diff(heard)).max() < 0.08
    assert not bench.folder.errors


def test_a_file_that_never_compiled_explains_itself_when_used(bench):
    bench.write("bad", "process = ;")
    with pytest.raises(GraphError, match="node type not found: faust:bad") as refusal:
        bench.live.commit(patch(b=node("faust:bad")))
    assert "syntax error" in refusal.value.hint


def test_code_that_cannot_run_takes_down_only_the_compiler(bench):
    bench.write("crash", 'process = ffunction(float no_such_function(float), "", "");')
    assert [type_id for type_id, _ in bench.errors] == ["faust:crash"]
    assert "faust:crash" not in bench.live.registry.type_ids()


def test_a_compiler_that_takes_too_long_is_stopped(bench, monkeypatch):
    monkeypatch.setattr(faust_folder, "COMPILE_TIMEOUT_S", 0)
    bench.write("slow", "process = 0;")
    assert "did not compile within" in bench.folder.errors["faust:slow"]
