// node speak.mjs [TEXT [MUSIC_FILE]]
// Speaks over music that ducks, and prints each word as it is heard. sonic-runtime is on the PATH.

import { Sidecar } from "./sidecar.mjs";

const [text = "Hello from Node.", music] = process.argv.slice(2);

const sonic = await Sidecar.start();
sonic.on("speech_word", (word) => console.log(`${word.start_ms} ms: ${word.text}`));
sonic.on("synthesis_failed", ({ message }) => console.error(message));
try {
  if (music) {
    const { handle } = await sonic.call("load_asset", { asset_ref: music });
    await sonic.call("set_bus", { bus: "sound", duck_under: "speech" });
    await sonic.call("play", { handle, loop: true, volume: 0.5 });
  }
  await sonic.call("speak", { text, timings: true });
  // Closing would stop the music at once, so wait for the speech, which is all that can end.
  await Promise.race([new Promise((done) => sonic.once("playback_ended", done)), sonic.closed]);
} finally {
  await sonic.close();
}
