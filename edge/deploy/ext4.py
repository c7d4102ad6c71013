"""An ext4 file system in a file, edited through debugfs."""

import os
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from edge.base.errors import InputError
from edge.deploy import tools

BLOCK = 4096


class Entry(NamedTuple):
    mode: int
    uid: int
    gid: int


def make(file: Path, size: int, label: str) -> None:
    """An empty, journalled file system, with nothing left for the first mount to initialise."""
    with file.open("wb") as handle:
        handle.truncate(size)
    options = ["-t", "ext4", "-O", "has_journal", "-b", BLOCK, "-E", "lazy_itable_init=0,root_owner=0:0"]
    tools.run("mke2fs", "-q", *options, "-L", label, file, doing=f"make the {label} partition")


def size_of(folder: Path) -> int:
    """The bytes that a folder's content will take."""
    return sum((path.lstat().st_size // BLOCK + 1) * BLOCK for path in folder.rglob("*"))


def _quoted(name: object) -> str:
    if '"' in str(name) or not str(name).isprintable():
        raise InputError(f"{str(name)!r} has a quote or a control character in it; use a plainer name")
    return f'"{name}"'


class Ext4:
    """Paths are relative to the root, and must not pass through a link."""

    def __init__(self, file: Path) -> None:
        self.file = file

    def _debugfs(self, commands: Iterable[str], *flags: str) -> str:
        doing = "edit the root partition"
        # From its own folder, since debugfs reads a ? anywhere in the path as the start of options.
        script = "".join(f"{command}\n" for command in commands)
        done = tools.run(
            "debugfs", *flags, "-f", "-", self.file.name, input=script, doing=doing, cwd=self.file.parent
        )
        # It exits 0 whatever happens. Its first line is its version; rdump cannot give files away.
        complaints = [line for line in done.stderr.splitlines()[1:] if line and "ownership" not in line]
        if complaints:
            raise InputError(f"could not {doing}: debugfs said: {complaints[0]}")
        return done.stdout

    def check(self, repair: bool = False) -> None:
        flags, ok = ("-fp", (0, 1)) if repair else ("-fn", (0,))
        doing = "check the root partition (a recent base needs e2fsprogs 1.47 or later)"
        tools.run("e2fsck", flags, self.file.name, doing=doing, ok=ok, cwd=self.file.parent)

    def grow(self, size: int) -> None:
        os.truncate(self.file, size)
        tools.run("resize2fs", "-f", self.file.name, doing="grow the root partition", cwd=self.file.parent)

    def list(self, folder: str) -> dict[str, Entry]:
        lines = self._debugfs([f"ls -p {_quoted('/' + folder)}"]).splitlines()
        rows = [line.split("/") for line in lines if line.startswith("/")]
        return {
            name: Entry(int(mode, 8), int(uid), int(gid))
            for _, inode, mode, uid, gid, name, *_ in rows
            if inode != "0" and name not in (".", "..")
        }

    def exists(self, path: str) -> bool:
        parent, _, name = path.rpartition("/")
        return (not parent or self.exists(parent)) and name in self.list(parent)

    def read(self, path: str) -> str:
        return self._debugfs([f"cat {_quoted('/' + path)}"]).partition("\n")[2]  # after the echoed command

    def get(self, path: str, folder: Path) -> Path:
        """Copy a file or a tree out, to the same path under ``folder``."""
        copy = folder.absolute() / path
        copy.parent.mkdir(parents=True, exist_ok=True)
        self._debugfs([f"rdump {_quoted('/' + path)} {_quoted(copy.parent)}"])
        return copy

    def put(self, folder: Path, at: str = "") -> None:
        """Lay a tree over an existing folder. Replaced files keep owner and mode; new ones are root's."""
        self._debugfs(list(self._merge(folder.absolute(), PurePosixPath("/", at), is_new=False)), "-w")

    def _merge(self, folder: Path, at: PurePosixPath, is_new: bool) -> Iterator[str]:
        there = {} if is_new else self.list(str(at)[1:])
        folders = []
        yield f"cd {_quoted(at)}"
        for path in sorted(folder.iterdir()):
            name, old, mode = _quoted(f"./{path.name}"), there.get(path.name), path.lstat().st_mode
            if old and stat.S_ISDIR(old.mode) != stat.S_ISDIR(mode):
                raise InputError(
                    f"the base has something unexpected at {at / path.name}; use it as downloaded"
                )
            if stat.S_ISDIR(mode):
                folders.append((path, at / path.name, not old))
                if not old:
                    yield f"mkdir {name}"
                continue
            if old:
                yield f"rm {name}"
            if stat.S_ISLNK(mode):
                yield f"symlink {name} {_quoted(path.readlink())}"
                continue
            yield f"write {_quoted(path)} {name}"
            if not old or not stat.S_ISREG(old.mode):
                old = Entry(stat.S_IFREG | (0o755 if mode & stat.S_IXUSR else 0o644), 0, 0)
            for field, wanted, written in zip(Entry._fields, old, (mode, 0, 0), strict=True):
                if wanted != written:
                    yield f"set_inode_field {name} {field} {wanted}"
        for arguments in folders:
            yield from self._merge(*arguments)
