"""A driver's saved baselines: what their alert EEG looks like to each scorer. It holds no raw EEG."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from edge.base.atomic import write_atomic
from edge.base.errors import InputError

FORMAT = "wakeline-profile"
FORMAT_VERSION = 1
MAX_BASELINES = 32  # one for each model and set of channels; the one unused for longest goes first
MAX_BYTES = 64 << 20  # a baseline is a few kilobytes, or a megabyte for a reference curve on a full cap


class Profile:
    """Immutable. Each baseline is a JSON object, under the key of the scorer that learnt it."""

    def __init__(self, baselines: Mapping[str, dict[str, Any]] | None = None) -> None:
        newest = list((baselines or {}).items())[-MAX_BASELINES:]
        self._texts = {key: json.dumps(baseline, allow_nan=False) for key, baseline in newest}

    def baseline(self, key: str) -> dict[str, Any] | None:
        """A copy of the baseline under ``key``."""
        return json.loads(self._texts[key]) if key in self._texts else None

    def with_baseline(self, key: str, baseline: dict[str, Any]) -> "Profile":
        """A new profile with this baseline added or replaced."""
        others = self._baselines()
        others.pop(key, None)
        return Profile({**others, key: baseline})

    def _baselines(self) -> dict[str, dict[str, Any]]:
        return {key: json.loads(text) for key, text in self._texts.items()}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Profile) and self._baselines() == other._baselines()

    def __repr__(self) -> str:
        return f"Profile({', '.join(self._texts)})"


def load_profile(path: Path | str) -> Profile:
    """The profile in ``path``, or an empty one if there is no such file yet, as on a first drive."""
    remedy = "name another file, or delete this one to calibrate afresh"
    try:
        with Path(path).open("rb") as file:
            content = json.loads(file.read(MAX_BYTES))
    except FileNotFoundError:
        return Profile()
    except OSError as error:
        raise InputError(f"{path}: cannot read the driver profile ({error.strerror}); {remedy}") from None
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path} is not a driver profile, or is damaged; {remedy}")
    version, baselines = content.get("format_version"), content.get("baselines")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{path} is a version {version} profile, which is too new; upgrade Wakeline")
    damaged = InputError(f"{path} is a damaged driver profile; {remedy}")
    if version != FORMAT_VERSION or not isinstance(baselines, dict):
        raise damaged
    if not all(isinstance(baseline, dict) for baseline in baselines.values()):
        raise damaged
    try:
        return Profile(baselines)
    except ValueError:  # NaN or infinity
        raise damaged from None


def save_profile(profile: Profile, path: Path | str) -> None:
    """Write it so that a power loss leaves the old file or the new one."""
    content = {"format": FORMAT, "format_version": FORMAT_VERSION, "baselines": profile._baselines()}
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    write_atomic(Path(path), (json.dumps(content, indent=1) + "\n").encode())
