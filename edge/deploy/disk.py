"""Partitions and FAT inside an image file, with no loop device, mount or privilege."""

import json
import lzma
import os
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from edge.base.errors import InputError
from edge.deploy import tools

SECTOR = 512
MIB = 2**20
ALIGN = 4 * MIB  # an SD card's erase block
FAT, LINUX = "c", "83"
_FAT_TYPES = ("6", "b", "c", "e")
_XZ = b"\xfd7zXZ\x00"
_ZEROS = bytes(MIB)


@dataclass(frozen=True)
class Partition:
    start: int
    size: int
    """Both in bytes."""
    kind: str

    @property
    def end(self) -> int:
        return self.start + self.size


def aligned(size: float) -> int:
    return -int(-size // ALIGN) * ALIGN


def _pour(source: BinaryIO | lzma.LZMAFile, target: BinaryIO, size: float = float("inf")) -> None:
    """Copy to the end of ``target``, leaving holes for zeros: most of an image is empty."""
    while size and (block := source.read(int(min(size, MIB)))):
        size -= len(block)
        if block == _ZEROS:
            target.seek(MIB, os.SEEK_CUR)
        else:
            target.write(block)
    target.truncate()


def unpack(base: Path, image: Path) -> None:
    """Copy an image, plain or xz."""
    with base.open("rb") as source, image.open("wb") as target:
        try:
            with lzma.LZMAFile(source) if source.peek(len(_XZ)).startswith(_XZ) else source as content:
                _pour(content, target)
        except (lzma.LZMAError, EOFError):
            raise InputError(f"{base} is damaged or cut short; download it again") from None


def extract(image: Path, partition: Partition, file: Path) -> None:
    with image.open("rb") as source, file.open("wb") as target:
        source.seek(partition.start)
        _pour(source, target, partition.size)


def append(image: Path, start: int, file: Path, kind: str) -> Partition:
    """Make ``file`` the image's content from ``start`` on."""
    with file.open("rb") as source, image.open("r+b") as target:
        target.truncate(start)
        target.seek(start)
        _pour(source, target)
    return Partition(start, file.stat().st_size, kind)


def read_layout(image: Path, name: Path) -> tuple[int, Partition, Partition]:
    """The disk's id, and its boot and root partitions. ``name`` is what the user calls it."""
    remedy = "give a 64-bit Raspberry Pi OS Lite .img or .img.xz, as downloaded"
    listing = tools.run("sfdisk", "--json", image, doing=f"read {name}", ok=(0, 1)).stdout
    if "{" not in listing:
        raise InputError(f"{name} is not a disk image; {remedy}")
    table = json.loads(listing[listing.index("{") :])["partitiontable"]
    found = [
        Partition(p["start"] * SECTOR, p["size"] * SECTOR, p["type"]) for p in table.get("partitions", ())
    ]
    if (
        len(found) != 2
        or found[0].kind not in _FAT_TYPES
        or found[1].kind != LINUX
        or found[0].end > found[1].start
    ):
        raise InputError(f"{name} does not hold just a FAT partition and then a Linux one; {remedy}")
    if found[1].end > image.stat().st_size:
        raise InputError(f"{name} is cut short; download it again")
    return int(table["id"], 16), found[0], found[1]


def write_layout(image: Path, disk_id: int, partitions: list[Partition]) -> None:
    rows = [f"start={p.start // SECTOR}, size={p.size // SECTOR}, type={p.kind}" for p in partitions]
    script = "\n".join(["label: dos", f"label-id: {disk_id:#010x}", "", *rows, ""])
    flags = ["--no-reread", "--no-tell-kernel", "--wipe=never", "--wipe-partitions=never"]
    tools.run("sfdisk", *flags, image, input=script, doing="write the partition table")


def partuuid(disk_id: int, number: int) -> str:
    return f"PARTUUID={disk_id:08x}-{number:02d}"


class Fat:
    def __init__(self, image: Path, partition: Partition) -> None:
        self._image, self._start = image, partition.start

    def _mcopy(self, *args: object, doing: str) -> str:
        # From its own folder, since mtools reads an @@ anywhere in the path as the offset.
        where = ["-i", f"{self._image.name}@@{self._start}"]
        environment = {**os.environ, "MTOOLS_SKIP_CHECK": "1"}
        return tools.run("mcopy", *where, *args, doing=doing, cwd=self._image.parent, env=environment).stdout

    def read(self, name: str) -> str:
        return self._mcopy(f"::{name}", "-", doing=f"read {name} on the boot partition")

    def get(self, name: str, file: Path) -> None:
        self._mcopy("-n", f"::{name}", file.absolute(), doing=f"read {name} on the boot partition")

    def put(self, folder: Path) -> None:
        """Copy what the folder holds over what is there."""
        paths = sorted(folder.absolute().iterdir())
        self._mcopy("-s", "-Q", "-D", "o", *paths, "::", doing="fill the boot partition")
