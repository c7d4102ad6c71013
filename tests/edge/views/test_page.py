import math
import re

import numpy as np
import pytest

from edge.base.errors import InputError
from edge.views import page as p
from edge.views.charts import Axis, bar_chart, line_chart
from tests.support.views import HOSTILE, Parsed


def test_every_way_in_is_escaped():
    x = HOSTILE
    document = p.page(
        x,
        p.section(x, x, p.note(x), p.banner([x]), p.badge(x), p.tiles({x: x}), p.facts({x: x})),
        p.table([x], [[x]]),
        line_chart({x: ([0, 1], [0, 1]), "b": ([0], [1])}, title=x, x_label=x, y_label=x, marks={x: 0.5}),
        bar_chart([x], {x: [1.0]}, title=x, marks={x: 0.5}),
    )
    parsed = Parsed(document)
    parsed.assert_inert()
    assert "\x1b" not in document
    assert sum("<script>" in text for text in parsed.texts) >= 20


def test_only_simulated_pages_say_so():
    assert p.SIMULATED in p.page("a", simulated=True)
    assert "Simulated" not in p.page("a")


def test_table_cells():
    assert Parsed(p.table("abcd", [[0.12345, None, math.nan, 7]])).texts[4:] == ["0.123", "-", "-", "7"]


@pytest.mark.parametrize("values", [[], [math.nan], [0.0], [5.0, 5.0], [-1.0, math.inf], [1e-9, 1e9]])
@pytest.mark.parametrize("log", [False, True])
def test_charts_take_degenerate_data(values, log):
    drawn = line_chart({"a": (np.arange(len(values)), np.array(values))}, log_x=log, log_y=log)
    drawn += bar_chart(["x"] * len(values), {"a": values}, log=log)
    assert not re.search(r"\b(nan|inf)\b|np\.", drawn)


def test_a_line_breaks_at_a_missing_value():
    assert Parsed(line_chart({"a": (range(5), [1, 2, math.nan, 3, 4])})).tags.count("polyline") == 2


def test_axes():
    assert Axis(0, 1, 0, 100).ticks() == pytest.approx([0, 0.2, 0.4, 0.6, 0.8, 1])
    assert Axis(1, 100, 0, 100, log=True).at(10) == 50


def test_only_an_earlier_page_is_replaced(tmp_path):
    p.write_page(tmp_path / "new/a.html", p.page("first"))
    p.write_page(tmp_path / "new/a.html", p.page("second"))
    assert "second" in (tmp_path / "new/a.html").read_text()
    (tmp_path / "log").write_text("mine")
    with pytest.raises(InputError, match="not a Wakeline page"):
        p.write_page(tmp_path / "log", p.page("a"))
    assert (tmp_path / "log").read_text() == "mine"
