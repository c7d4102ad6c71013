"""A Debian arm64 base with Raspberry Pi OS's layout, for those who give no base of their own."""

import logging
import os
import secrets
import tempfile
from pathlib import Path

from edge.base.errors import InputError
from edge.deploy import disk, tools
from edge.models import native

log = logging.getLogger(__name__)

SUITE = "bookworm"
PACKAGES = (
    *("systemd", "systemd-sysv", "udev", "dbus", "kmod", "iproute2", "e2fsprogs", "dosfstools", "zstd"),
    *("python3", "libstdc++6", "libusb-1.0-0", "linux-image-arm64", "raspi-firmware"),
    *("bluez", "bluez-firmware", "firmware-realtek"),  # for the Pi's own radio, and the usual USB adapters
    "alsa-utils",
)
# What the initramfs needs to reach the root: a Pi's SD hosts and what its device trees hang them on, USB
# disks, and qemu's. Debian's default set of 900 takes ten minutes more to gather under emulation.
MODULES = (
    "bcm2835 bcm2835_dma sdhci_iproc fixed gpio_regulator reset_raspberrypi "
    "dwc2 phy_generic xhci_pci usb_storage uas sd_mod virtio_pci virtio_blk ext4 crc32c_generic"
)
_BEFORE_PACKAGES = (
    'cd "$1" && mkdir -p etc/initramfs-tools/conf.d usr/share/initramfs-tools/modules.d && '
    "printf '%s\\n' MODULES=list RESUME=none > etc/initramfs-tools/conf.d/wakeline && "
    f"printf '%s\\n' {MODULES} > usr/share/initramfs-tools/modules.d/wakeline"
)
_RECIPE = (PACKAGES, _BEFORE_PACKAGES)
BOOT = disk.Partition(disk.ALIGN, 512 * disk.MIB, disk.FAT)
ROOT_SPARE = 1.4  # for blocks part filled, inodes and the journal
# Whatever mmdebstrap takes from the host, or leaves behind, is dropped here. Under fakeroot, owners last only
# as long as one shell.
_ASSEMBLE = """
mkdir root
tar -xpf "$1" -C root --numeric-owner --exclude='./dev/*'
mv root/boot/firmware boot
mkdir root/boot/firmware
echo wakeline > root/etc/hostname
echo '127.0.0.1 localhost wakeline' > root/etc/hosts
: > root/etc/resolv.conf
: > root/etc/apt/sources.list
rm -rf root/etc/apt/apt.conf.d/*mmdebstrap root/etc/apt/sources.list.d/* root/var/lib/apt/lists/*
rm -rf root/var/log/* root/etc/default/raspi-extra-cmdline
printf '%s /boot/firmware vfat defaults 0 2\\n%s / ext4 defaults,noatime 0 1\\n' "$3" "$4" > root/etc/fstab
echo "console=tty1 root=$4 rootfstype=ext4 fsck.repair=yes rootwait" > boot/cmdline.txt
PATH="$PATH:/usr/sbin:/sbin" mke2fs -q -t ext4 -b 4096 -L rootfs -d root root.ext4 "$2"
"""


def base_image(mirror: str | None) -> Path:
    """Built once, which takes minutes and the network, and then cached."""
    return tools.cached(
        f"debian-{SUITE}.img", (_RECIPE, BOOT, _ASSEMBLE), lambda image: _build(image, mirror)
    )


def root_archive(mirror: str | None = None) -> Path:
    """The root file system as a tar file, cached likewise."""
    return tools.cached(f"debian-{SUITE}.tar", _RECIPE, lambda archive: _bootstrap(archive, mirror))


def host_mirror() -> str:
    """Where this machine's apt gets Debian itself."""
    if tools.find("apt-get"):
        query = ["indextargets", "--format", "$(REPO_URI)", "Label: Debian"]
        for mirror in tools.run("apt-get", *query, doing="read apt's sources").stdout.split():
            return mirror
    raise InputError(
        "apt knows no Debian mirror here; run apt-get update, or give --mirror URL or --base OS.img"
    )


def _bootstrap(archive: Path, mirror: str | None) -> None:
    mirror = mirror or host_mirror()
    if native.this_target() != "aarch64":
        tools.need("arch-test", "qemu-aarch64-static")
        if tools.run("arch-test", "arm64", doing="try an arm64 program", ok=range(256)).returncode:
            raise InputError(
                "this machine does not run arm64 programs, which building Debian takes; "
                "run systemctl restart systemd-binfmt as root, or give --base OS.img"
            )
    log.info("Building Debian %s for arm64. This takes several minutes, once", SUITE)
    flags = ["--architectures=arm64", "--variant=apt", "--components=main,non-free-firmware"]
    flags += [f"--dpkgopt=path-exclude=/usr/share/{name}/*" for name in ("man", "locale")]
    flags += [f"--setup-hook={_BEFORE_PACKAGES}"]
    tools.run(
        "mmdebstrap", *flags, f"--include={','.join(PACKAGES)}", SUITE, archive, mirror, doing="build Debian"
    )


def _build(image: Path, mirror: str | None) -> None:
    as_root = ["fakeroot"] if os.geteuid() else []
    tools.need("mmdebstrap", "mkfs.vfat", *as_root)
    archive = root_archive(mirror)
    disk_id = secrets.randbits(32)
    with tempfile.TemporaryDirectory(dir=image.parent) as scratch:
        size = f"{disk.aligned(archive.stat().st_size * ROOT_SPARE) // disk.MIB}M"
        arguments = [archive, size, disk.partuuid(disk_id, 1), disk.partuuid(disk_id, 2)]
        tools.run(*as_root, "sh", "-ec", _ASSEMBLE, "sh", *arguments, doing="assemble Debian", cwd=scratch)
        fat = Path(scratch, "boot.fat")
        tools.run(
            "mkfs.vfat",
            "-F",
            32,
            "-n",
            "bootfs",
            "-C",
            fat,
            BOOT.size // 1024,
            doing="make the boot partition",
        )
        image.touch()
        disk.append(image, BOOT.start, fat, disk.FAT)
        root = disk.append(image, BOOT.end, Path(scratch, "root.ext4"), disk.LINUX)
        disk.write_layout(image, disk_id, [BOOT, root])
        disk.Fat(image, BOOT).put(Path(scratch, "boot"))
