"""A simulated wearer who follows ``wakeline check``'s prompts."""

import math

from edge.service.check import script
from edge.sources.simulated.events import Event
from edge.sources.simulated.simulator import SimulatedSource
from firmware_bridge.sound import tones

REACTION_S = 0.4


def wearer(*, shuts=True, headset="cyton", duration_s=math.inf):
    events, t_s = [], script.CONTACT.length_s + REACTION_S
    glances = iter(("glance_left", "glance_right", "glance_up", "glance_down"))
    for step in script.steps(audible=True):
        if step.sound is tones.BLINK:
            events.append(Event("blink", t_s))
        elif step.sound is tones.GLANCE:
            events.append(Event(next(glances), t_s))
        elif step.label == script.SHUT and shuts:
            events.append(Event("closure", t_s, step.length_s))
        elif step.stage == "rest":
            events.append(Event("blink", t_s + 2))
        t_s += step.length_s
    events = [event for event in events if event.start_s < duration_s]
    return SimulatedSource(
        1, 0, duration_s, plan=[("awake", 1000)], script=events, habits=(), headset=headset
    )
