"""An emitter under a sound's controls and an envelope of its own."""

import math

from sonic_runtime.playback.emitters import Emitter, StreamEmitter
from sonic_runtime.playback.sound import Sound
from sonic_runtime.playback.tween import SMOOTHING, Tween

TICK = 0.004  # under one period of the mixer, so that each period has a new gain
_LINGER = 0.012  # for the mixer to read a tail's last gain


class Run:
    def __init__(self, sound: Sound, emitter: Emitter, fade_in: float, delay: float) -> None:
        self.sound, self.emitter = sound, emitter
        self.controls = sound.controls  # a restart gives the sound new ones; a tail keeps these
        self.due = 0.0
        self.is_tail = False
        self._envelope = Tween.constant(0.0 if fade_in else 1.0)
        self._fade_in, self._delay = fade_in, delay
        self._shape: tuple[float, float, float] | None = None

    @property
    def position(self) -> int:
        self.emitter.output.select()
        return self.emitter.position

    def release(self, now: float, seconds: float) -> None:
        """Fade to nothing, and be over then."""
        self.is_tail, self._fade_in, self.due = True, 0.0, 0.0
        self._envelope = self._envelope.toward(0.0, now, seconds)
        if isinstance(self.emitter, StreamEmitter):
            self.emitter.feeding = seconds > SMOOTHING

    def reclaim(self, now: float, seconds: float) -> None:
        """Turn a slow release round."""
        self.is_tail, self.due = False, 0.0
        self._envelope = self._envelope.toward(1.0, now, seconds)

    def is_over(self, now: float) -> bool:
        return self.emitter.finished or (self.is_tail and now >= self._envelope.ends_at + _LINGER)

    def service(self, now: float) -> None:
        controls, emitter = self.controls, self.emitter
        emitter.output.select()
        heard_at = now + TICK  # what is set now is mixed within the next tick
        gain = self._envelope.at(heard_at) * controls.volume.at(heard_at)
        rate = controls.rate.at(heard_at)
        shape = gain * controls.bus.gain(heard_at), controls.pan.at(heard_at), rate
        if shape != self._shape:
            emitter.sources.shape(*shape)
            self._shape = shape
        wait = emitter.service(rate)
        if self._fade_in and emitter.sounding:  # a stream may start long after it was asked to
            self._envelope = self._envelope.toward(1.0, now + self._delay, self._fade_in)
            self._fade_in = 0.0
        if self.is_tail or now < max(self._envelope.ends_at, controls.settles_at):
            wait = 0.0
        self.due = now + min(max(min(wait, self._tell_cues(rate)), TICK), 3600)

    def close(self) -> None:
        self.emitter.output.select()
        self.emitter.close()

    def _tell_cues(self, rate: float) -> float:
        sound = self.sound
        if sound.cues is None or sound.after or self not in (sound.run, sound.fading):
            return math.inf
        ended = self.emitter.finished and sound.audio.frames
        frames = sound.cues.reach(ended or self.emitter.position, sound.loop)
        return frames / (sound.audio.sample_rate * rate) if self.emitter.sounding else math.inf
