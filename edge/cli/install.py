"""``wakeline install``."""

from pathlib import Path
from typing import Annotated

import typer

from edge.base.errors import InputError
from edge.cli import _deploy as flags


def command(
    model: flags.Model = None,
    config: flags.Config = None,
    brainflow_wheel: flags.BrainflowWheel = None,
    root: Annotated[
        Path, typer.Option(metavar="DIR", help="Write under this folder, and start nothing.")
    ] = Path("/"),
    uninstall: Annotated[
        bool, typer.Option("--uninstall", help="Remove the service. Configuration and state stay.")
    ] = False,
) -> None:
    """Set Wakeline up as a systemd service on this machine.

    It copies the runtime to /opt/wakeline, compiles its kernels, adds the unit and udev rules, and
    writes /etc/wakeline/wakeline.toml unless that exists. Run it again to upgrade.

    \b
    Example:
      sudo .venv/bin/wakeline install --model model
    """
    from edge.deploy import install
    from edge.deploy.payload import Extras
    from edge.models import native

    if uninstall and (model or config or brainflow_wheel):
        raise InputError("--uninstall installs nothing; give it alone, or with --root")
    install.check_root(root)
    settings = root / install.CONFIG
    if uninstall:
        if install.uninstall(root):
            print(f"Removed the service. {settings.parent}, {root / install.STATE} and the user stay.")
        else:
            print(f"Wakeline is not installed under {root}.")
        return
    install.install(root, Extras.checked(native.this_target(), config, model, brainflow_wheel))
    if install.is_live(root):
        print(f"Installed and starting. Edit {settings}, then: sudo systemctl restart wakeline")
        print("Follow it with: journalctl -fu wakeline")
    else:
        print(f"Installed under {root}; the service starts when that system boots. Edit {settings}.")
