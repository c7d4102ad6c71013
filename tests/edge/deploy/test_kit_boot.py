"""The offline kit, installed for real on a plain Debian in qemu."""

import pytest

from edge.deploy import debian, disk, tools
from edge.deploy.ext4 import Ext4
from tests.helpers import ROOT, cli
from tests.support.guest import Guest

pytestmark = pytest.mark.image


@pytest.fixture
def system(tmp_path):
    """The base as it is, with room to install, and the kit in root's home."""
    kit, image, root = tmp_path / "kit.tar", tmp_path / "system.img", Ext4(tmp_path / "root.ext4")
    model = ROOT / "tests/fixtures/bundle-v1"
    cli("wakeline", "image", "--kit", "--python", "3.11", "--model", model, "--out", kit)
    (home := tmp_path / "home").mkdir()
    tools.run("tar", "xf", kit, "-C", home, doing="unpack the kit")
    disk.unpack(debian.base_image(None), image)
    disk_id, boot, partition = disk.read_layout(image, image)
    disk.extract(image, partition, root.file)
    root.grow(partition.size + 1024 * disk.MIB)
    root.put(home, "root")
    disk.write_layout(image, disk_id, [boot, disk.append(image, partition.start, root.file, disk.LINUX)])
    yield image
    for path in (kit, image, root.file):
        path.unlink()


def test_the_kit_installs_starts_and_uninstalls(system, tmp_path):
    """On a Pi 5's processor, as the card's tests are on a Pi 3's."""
    with Guest(system, tmp_path, cpu="cortex-a76") as guest:
        guest.until("the system up", lambda: guest.succeeds("systemctl is-active multi-user.target"))
        said = guest.sh("/root/wakeline-kit/install.sh")
        assert "Installed and starting" in said and "Compiling" not in said and "lacks" not in said
        guest.sh("mv /root/wakeline-kit /root/gone")
        guest.wait_until_ready()
        assert "compiled C for aarch64" in guest.journal()
        guest.assert_nothing_compiled()
        assert {"audio", "bluetooth", "render"} <= set(guest.sh("id -Gn wakeline").split())
        guest.sh("/opt/wakeline/bin/python -I -c 'import bleak.backends.bluezdbus.client'")
        assert guest.sh("stat -c %G /dev/gpiochip0") == "gpio"

        guest.sh("wakeline install --uninstall")
        assert guest.service("LoadState") == "not-found"
        guest.sh("test ! -e /opt/wakeline -a -s /etc/wakeline/wakeline.toml -a -d /var/lib/wakeline/trips")
