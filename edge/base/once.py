"""Warnings that would otherwise repeat for every kernel, or every load of a model."""

import logging

_said: set[str] = set()


def say_once(log: logging.Logger, message: str) -> None:
    if message not in _said:
        _said.add(message)
        log.warning("%s", message)
