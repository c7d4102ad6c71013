"""What the driver hears from a speaker: the tones, when each is due, and the way to ALSA."""
