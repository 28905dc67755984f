"""Play a metronome, and mirror it with a PM Live-Sync editor over MIDI."""

import argparse
import asyncio
import sys
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING

from sonic_runtime.cli.running import add_output_arguments, run_engine

from sonic_runtime.cli.keys import reading_keys

if TYPE_CHECKING:
    from sonic_runtime.engine import Engine
    from sonic_runtime.engine.metronome import Metronome

_KEYS = "space start/stop   up/down tempo   [ ] tempo by 10   left/right item   - + volume   q quit"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    link = parser.add_mutually_exclusive_group()
    link.add_argument(
        "--port",
        default="virtual",
        metavar="NAME",
        help="part of a MIDI port's name, `first`, `none` to play alone, "
        "or `virtual` (the default) to make a port called sonic-runtime",
    )
    link.add_argument("--stdio", action="store_true", help="raw MIDI bytes on stdin and stdout")
    parser.add_argument("--patch", help="the groove to begin with, such as 't90;kick:4;rim:3~'")
    add_output_arguments(parser)
    parser.epilog = f"Keys: {_KEYS}"


def run(args: argparse.Namespace) -> int | None:
    return run_engine(args, partial(_serve, args))


async def _serve(args: argparse.Namespace, engine: "Engine") -> None:
    from sonic_runtime.protocols.livesync.link import MidiLink, mirror_streams
    from sonic_runtime.sequencer.metronome.patch import parse_own_patch

    metronome = engine.metronome
    if args.patch:
        metronome.load(parse_own_patch(args.patch))
    await metronome.open_output()
    if args.stdio:
        await mirror_streams(metronome, sys.stdin.fileno(), STDOUT)
    elif args.port == "none":
        await _take_keys(metronome)
    else:
        with closing(MidiLink(metronome, args.port)) as link:
            print(f"Waiting for an editor on the MIDI port {link.input_name}", file=sys.stderr)
            await _take_keys(metronome)


async def _take_keys(metronome: "Metronome") -> None:
    """Until `q`. With no terminal, until a signal."""
    finished = asyncio.Event()
    if not sys.stdin.isatty():
        await finished.wait()

    def on_key(key: str) -> None:
        match key:
            case "space":
                metronome.stop() if metronome.running else metronome.play()
            case "up" | "down" | "]" | "[":
                step = {"up": 1, "down": -1, "]": 10, "[": -10}[key]
                metronome.set_bpm(round(metronome.state.bpm) + step)
            case "right" | "n" | "left" | "p":
                metronome.skip(1 if key in ("right", "n") else -1)
            case "+" | "=" | "-":
                metronome.set_volume(metronome.state.volume + (-5 if key == "-" else 5))
            case "q" | "\x04":
                finished.set()

    print(_KEYS, file=sys.stderr)
    with reading_keys(on_key):
        await finished.wait()
