import importlib
import pkgutil

import pytest

from tests.helpers import PACKAGES, cli


@pytest.mark.parametrize("program", PACKAGES)
def test_every_command_is_listed_and_has_an_example(program):
    package = importlib.import_module(f"{PACKAGES[program]}.cli")
    names = [module.name for module in pkgutil.iter_modules(package.__path__) if module.name[0] != "_"]
    listed = cli(program).stdout
    assert names
    for name in names:
        assert f"  {name} " in listed
        assert f"{program} {name}" in importlib.import_module(f"{package.__name__}.{name}").command.__doc__
