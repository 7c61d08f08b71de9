from fractions import Fraction

import pytest

from hub import Text
from hub.model.language import Language
from hub.web.ui.charts import Chart, Point, Trace

CZECH = Language("cs", {})


@pytest.mark.parametrize("look", ["bars", "hue-0"])
@pytest.mark.parametrize("values", [[0, 0], [5, None], [-3, 10**12], [Fraction(1, 10**9), 0]])
def test_a_chart_has_nothing_that_the_content_policy_forbids(look, values):
    points = [Point(None if value is None else Fraction(value)) for value in values]
    chart = Chart("c", "C", "m³", 3, Text("Day"), "ab", ["<b>", "2"], [Trace("x", points, look)])
    svg = str(chart.svg(CZECH, "narrow"))
    assert "&lt;b&gt;" in svg and look in svg
    assert "style" not in svg and "script" not in svg
