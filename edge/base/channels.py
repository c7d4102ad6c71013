"""Electrode names: recognising them under any decoration, and choosing which to use."""

import re
from collections.abc import Sequence

from edge.base.errors import InputError

_ELECTRODE = re.compile(
    r"(FP|AFF|AFP|AF|FFC|FFT|FCC|FTT|FC|FT|CCP|TTP|CPP|TPP|CP|TP|PPO|POO|PO|[FCTPOIN])(Z|\d\d?H?)"
)
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_DECORATION = {"EEG", "RAW", "REF", "LE", "AVG", "AV", "UV", "MV", "V"}
_REFERENCES = {"A1", "A2", "M1", "M2"}
_PLACE = re.compile(  # words that say where on the head an electrode is
    r"[\W_]*(?<![^\W_])(?:left|right|middle|mid|midline|cent(?:er|re|ral)|front|back|behind|the|forehead|ear|temple"
    r"|mastoid|(?:pre)?frontal|temporal|parietal|occipital|lobe)(?![^\W_])[)\]]?",
    re.IGNORECASE,
)
_FOREHEAD = {"FP1", "FP2", "FPZ", "AF7", "AF8", "AF3", "AF4", "AFZ"}
_PREFERRED_PAIRS = (("Fp1", "Fp2"), ("AF7", "AF8"))


def _words(name: str) -> list[str]:
    words = re.findall(r"[^\W_]+", name.replace("µ", "u").replace("\u03bc", "u").upper())
    words = [
        word[3:] if word.startswith("EEG") and _ELECTRODE.fullmatch(word[3:]) else word for word in words
    ]
    return [_OLD_NAMES.get(word, word) for word in words if word not in _DECORATION] or words


def without_place(name: str) -> str:
    """``AF7 (left forehead)`` gives ``AF7``."""
    return _PLACE.sub("", name).strip(" _-:")


def electrode(name: str) -> str | None:
    """The 10-05 position that a label names, in upper case: ``EEG T3-REF`` gives ``T7``.

    A derivation such as ``Pz-Oz`` gives its first electrode. ``CQ_AF3`` or ``ECG`` gives None.
    """
    words = _words(without_place(name))
    if not words or not _ELECTRODE.fullmatch(words[0]):
        return None
    rest_is_reference = all(
        _ELECTRODE.fullmatch(word) or word in _REFERENCES or re.fullmatch(r"(?:[AM][12]){2}|LER|CAR", word)
        for word in words[1:]
    )
    return words[0] if rest_is_reference else None


def canonical(name: str) -> str:
    """A key that is equal for two labels of the same channel."""
    return electrode(name) or " ".join(_words(name))


def is_forehead(name: str) -> bool:
    """Whether blinks are large on this channel."""
    return electrode(name) in _FOREHEAD


def find(wanted: str, available: Sequence[str]) -> int | None:
    """Where ``wanted`` is in ``available``. The same derivation wins over the same electrode."""
    for key in (str, _words, canonical):
        for position, name in enumerate(available):
            if key(name) == key(wanted):
                return position
    return None


def pick(wanted: Sequence[str], available: Sequence[str], remedy: str = "check --channels") -> list[int]:
    """The positions of all of ``wanted``, in its order, or an error with both lists."""
    found = [find(name, available) for name in wanted]
    picks = [position for position in found if position is not None]
    if missing := [name for name, position in zip(wanted, found, strict=True) if position is None]:
        raise InputError(
            f"missing channels {', '.join(missing)}: need {', '.join(wanted)} "
            f"but the source has {', '.join(available)}; {remedy}"
        )
    if not picks or len(set(picks)) < len(picks):
        raise InputError(f"'{','.join(wanted)}' must name at least one channel, and each only once")
    return picks


def pick_default(available: Sequence[str]) -> list[int]:
    """Fp1/Fp2, else AF7/AF8, else all the EEG there is."""
    for pair in _PREFERRED_PAIRS:
        if all(find(name, available) is not None for name in pair):
            return pick(pair, available)
    return list(range(len(available)))


def parse_list(text: str | None) -> tuple[str, ...] | None:
    """The names in a ``--channels A,B`` value."""
    return None if text is None else tuple(name.strip() for name in text.split(",") if name.strip())
