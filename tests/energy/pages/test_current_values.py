from fractions import Fraction

from hub.energy.pages.current_values import means
from hub.model.periods import DAY, HOUR
from hub.model.series import Series
from hub.web.ui.charts import Point


def test_a_silent_sensor_leaves_a_gap():
    hours = [*range(0, 30), *range(72, 96)]
    readings = Series.of([(DAY + hour * HOUR, (20 + hour % 2) * 10**6, 0) for hour in hours])
    before, whole, broken, silent, again = means(readings, [day * DAY for day in range(6)])
    assert (before, silent) == (Point(), Point())
    assert whole == again == Point(Fraction(41, 2))
    assert broken.partial
