import numpy as np
import pytest

from pfopt._util.arrays import largest, smallest


@pytest.mark.parametrize("size", [0, 1, 7, 5000])
@pytest.mark.parametrize("odd", [0.0, np.nan, np.inf, -np.inf])
def test_the_extremes_are_numpys_and_hide_no_nan(size, odd):
    values = np.random.default_rng(size).normal(size=size)
    values[size // 2 :][:1] = odd
    for empty in (-np.inf, 0.0, np.inf):
        found = largest(values, empty), smallest(values, empty)
        np.testing.assert_equal(found, (values.max(initial=empty), values.min(initial=empty)))
