from enum import Enum
from pathlib import Path
from typing import Annotated

from typer import Option

from edge.base.errors import InputError

MAX_VALUES = 200_000_000  # samples times channels in one file, which is made in memory: 27 hours of a Cyton


class Format(str, Enum):
    EDF = "edf"
    BRAINFLOW = "brainflow"


def command(
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write into.")] = Path("simulated"),
    drivers: Annotated[int, Option(min=1, max=999, metavar="N", help="How many drivers.")] = 6,
    first_driver: Annotated[
        int, Option(min=1, metavar="N", help="The first one's number. A number is always the same person.")
    ] = 1,
    duration: Annotated[int, Option(min=10, metavar="S", help="Seconds in each drive.")] = 360,
    seed: Annotated[
        int, Option(min=0, metavar="N", help="Another seed gives the same people other drives.")
    ] = 0,
    channels: Annotated[
        str | None, Option(metavar="A,B", help="10-10 names. By default a Cyton's eight, with Fp1 and Fp2.")
    ] = None,
    rate: Annotated[int, Option(metavar="HZ", help="Samples a second.")] = 250,
    classes: Annotated[
        int, Option(min=2, max=3, metavar="N", help="2: awake, drowsy. 3: neutral between.")
    ] = 3,
    drowsy_at: Annotated[
        float | None,
        Option(metavar="S", help="Be awake until then and drowsy after, not each class in turn."),
    ] = None,
    dropouts: Annotated[float, Option(metavar="N", help="Radio dropouts an hour, on average.")] = 6.0,
    file_format: Annotated[
        Format, Option("--format", help="EDF+, or a Cyton's table for BrainFlow's playback board.")
    ] = Format.EDF,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace files of the same names.")] = False,
) -> None:
    """Write labelled, seeded drives of simulated EEG, and a dataset.csv that lists them.

    They prove the plumbing, never accuracy.

    \b
    Example:
      wakeline simulate --out drives
      wakeline run --file drives/simulated-driver-01.edf
    """
    from edge.base.channels import parse_list
    from edge.base.progress import progress
    from edge.sources.simulated import export as files
    from edge.sources.simulated.simulator import CYTON_CHANNELS, SimulatedSource, simulate_drive

    names = CYTON_CHANNELS if channels is None else parse_list(channels) or ()
    SimulatedSource(first_driver, seed, duration, names, rate, dropouts_per_hour=dropouts)  # checks them
    playback = file_format is Format.BRAINFLOW
    if playback and (rate != files.CYTON_RATE_HZ or names != CYTON_CHANNELS):
        raise InputError(
            "--format brainflow writes a Cyton's 8 channels at 250 Hz; leave out --channels and --rate"
        )
    if drowsy_at is not None and not 0 <= drowsy_at < duration:
        raise InputError(
            f"--drowsy-at {drowsy_at:g} is outside the drive; use 0 to under --duration {duration}"
        )
    if duration * rate * len(names) > MAX_VALUES:
        raise InputError(
            f"that drive is too large; use a --duration up to {MAX_VALUES // (rate * len(names))}"
        )
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file; give --out a folder")

    suffix = "tsv" if playback else "edf"
    paths = {
        n: out / f"simulated-driver-{n:02}.{suffix}" for n in range(first_driver, first_driver + drivers)
    }
    listing = None if playback else out / "dataset.csv"
    for path in (*paths.values(), listing):
        if path and path.exists() and not overwrite:
            raise InputError(f"{path} exists; choose another --out, or pass --overwrite")

    plan = None
    if drowsy_at is not None:
        plan = [step for step in (("awake", drowsy_at), ("drowsy", duration - drowsy_at)) if step[1]]
    out.mkdir(parents=True, exist_ok=True)
    rows = []
    for number, path in progress(paths.items(), "Simulating"):
        drive = simulate_drive(
            number, seed, duration, names, rate, classes=classes, plan=plan, dropouts_per_hour=dropouts
        )
        (files.write_playback if playback else files.write_edf)(drive, path)
        rows += files.dataset_rows(drive, path.name)
        print(path)
    if listing:
        files.write_dataset(rows, listing)
        print(listing)
