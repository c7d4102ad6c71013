"""What the wearer is asked to do, and when. docs/check.md gives the same timetable."""

from typing import NamedTuple

from firmware_bridge.sound import tones
from firmware_bridge.sound.tones import Sound

# A recording's labels.
OPEN, BLINKS, SHUT = "eyes_open", "quick_blinks", "eyes_shut"

N_BLINKS = 6
SHUT_S = 6.0  # twice what a warning should take, so that a slow one is measured too
GLANCES = ("left mirror", "right mirror", "rear-view mirror", "dashboard")


class Step(NamedTuple):
    stage: str
    label: str
    length_s: float
    words: str
    sound: Sound | None = None


CONTACT = Step("contact", OPEN, 8.0, "Sit still with your eyes open, while the contact is checked.")


def steps(*, audible: bool) -> list[Step]:
    """All that follows ``CONTACT``. With no speaker, the words alone must say when to open the eyes."""
    if audible:
        explain = "Next, shut your eyes at the low tone. Open them at the chime, which sounds like this."
        shut = "Shut your eyes until the chime."
    else:
        explain = f"Next, shut your eyes when told, count {SHUT_S:g} seconds, and open them."
        shut = f"Shut your eyes, count {SHUT_S:g} seconds, and open them."
    closure = Step("closure", SHUT, SHUT_S, shut, tones.SHUT_EYES)
    return [
        Step("blinks", BLINKS, 2.0, "Next, blink once at each prompt, as you always do."),
        *(
            Step("blinks", BLINKS, 2.0, f"Blink ({n + 1} of {N_BLINKS}).", tones.BLINK)
            for n in range(N_BLINKS)
        ),
        Step("glances", OPEN, 2.0, "Next, glance as you would in a car, and look ahead again."),
        *(Step("glances", OPEN, 3.0, f"Glance at the {where}.", tones.GLANCE) for where in GLANCES),
        Step("rest", OPEN, 5.0, explain, tones.OPEN_EYES),
        closure,
        Step("rest", OPEN, 6.0, "Open your eyes. One more is coming.", tones.OPEN_EYES),
        closure,
        Step("rest", OPEN, 3.0, "Open your eyes.", tones.OPEN_EYES),
    ]
