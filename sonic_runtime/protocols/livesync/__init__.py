"""PM Live-Sync, device side: mirror the metronome with an editor over MIDI System Exclusive."""
