"""Stand-ins for what ``wakeline image`` is given: a Raspberry Pi OS Lite image, and a BrainFlow wheel.

The base has the real one's layout, command line, fstab and first-boot services, and nothing that can run.
"""

import zipfile

import pytest

from edge.deploy import disk, tools
from edge.deploy.install import PYTHON
from edge.deploy.payload import link, write

AARCH64, ARM32, X86_64 = 183, 40, 62
DISK_ID = 0x0B1E55ED
CMDLINE = (
    "console=serial0,115200 console=tty1 root=PARTUUID=0b1e55ed-02 rootfstype=ext4 fsck.repair=yes rootwait"
)
BOOKWORM = f"{CMDLINE} quiet init=/usr/lib/raspberrypi-sys-mods/firstboot\n"
TRIXIE = f"{CMDLINE} resize\n"
FILES = {
    "etc/fstab": (
        "proc            /proc           proc    defaults          0       0\n"
        "PARTUUID=0b1e55ed-01  /boot/firmware  vfat    defaults          0       2\n"
        "PARTUUID=0b1e55ed-02  /               ext4    defaults,noatime  0       1\n"
    ),
    "etc/passwd": "root:x:0:0:root:/root:/bin/bash\npi:x:1000:1000:,,,:/home/pi:/bin/bash\n",
    "etc/group": "root:x:0:\ndialout:x:20:pi\nvideo:x:44:pi\nspi:x:999:pi\ngpio:x:997:pi\npi:x:1000:\n",
    "etc/machine-id": "uninitialized\n",
    "boot/firmware/.keep": "",
}


def need(*names):
    if missing := [name for name in names if not tools.find(name)]:
        pytest.skip(f"{', '.join(missing)} not installed")


def elf(machine):
    return b"\x7fELF".ljust(18, b"\1") + machine.to_bytes(2, "little") + bytes(44)


def brainflow_wheel(folder, machine):
    path = folder / "brainflow-0.0.1-py3-none-any.whl"
    with zipfile.ZipFile(path, "w") as wheel:
        wheel.writestr("brainflow/__init__.py", "OWN_BUILD = True\n")
        wheel.writestr("brainflow/lib/libBoardController.so", elf(machine))
        wheel.writestr("brainflow-0.0.1.dist-info/METADATA", "Name: brainflow\nVersion: 0.0.1\n")
        names = [*wheel.namelist(), "brainflow-0.0.1.dist-info/RECORD"]
        wheel.writestr(names[-1], "".join(f"{name},,\n" for name in names))
    return path


def stand_in_base(folder, machine=AARCH64, python=PYTHON):
    need("sfdisk", "mcopy", "mkfs.vfat", "mke2fs")
    root, image = folder / "root", folder / "base.img"
    for name, text in FILES.items():
        write(root / name, text)
    write(root / "etc/shadow", "root:*:20000:0:99999:7:::\npi:$y$a-hash:20000:0:99999:7:::\n", 0o640)
    for unit in ("userconfig", "avahi-daemon", "sshswitch", "NetworkManager"):
        link(
            root / f"etc/systemd/system/multi-user.target.wants/{unit}.service",
            f"/lib/systemd/system/{unit}.service",
        )
    link(root / "etc/systemd/system/default.target", "/lib/systemd/system/multi-user.target")
    link(root / "usr/bin/python3", f"python{python}")
    (root / f"usr/bin/python{python}").write_bytes(elf(machine))
    write(folder / "boot/cmdline.txt", BOOKWORM)
    write(folder / "boot/config.txt", "arm_64bit=1\n")

    ext4 = [
        "-q",
        "-t",
        "ext4",
        "-b",
        4096,
        "-O",
        "^64bit,^huge_file",
        "-d",
        root,
        folder / "root.ext4",
        "16M",
    ]
    tools.run("mke2fs", *ext4, doing="make the root")
    tools.run("mkfs.vfat", "-C", folder / "boot.fat", 16384, doing="make the boot partition")
    image.touch()
    boot = disk.append(image, 8 * disk.MIB, folder / "boot.fat", disk.FAT)
    disk.write_layout(image, DISK_ID, [boot, disk.append(image, boot.end, folder / "root.ext4", disk.LINUX)])
    disk.Fat(image, boot).put(folder / "boot")
    return image
