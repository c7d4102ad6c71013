import io

import pytest
from rich.console import Console

from edge.base.decision import Quality
from edge.views.screen import contact, fields


@pytest.mark.parametrize("width", [36, 80])
@pytest.mark.parametrize("quality", list(Quality))
def test_contact_is_never_cut_short(width, quality):
    grid = fields()
    grid.add_row("Contact", contact({"Fp1": quality, "Fp2": Quality.GOOD}))
    console = Console(file=io.StringIO(), width=width)
    console.print(grid)
    assert {"Fp1", "Fp2", "good", quality.name.lower()} <= set(console.file.getvalue().split())
