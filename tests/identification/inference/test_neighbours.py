import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from vibid.identification.inference._neighbours import over_running_median, running_mean


@pytest.mark.parametrize("count", [40, 500])
def test_they_equal_scipys_filters(count):
    values = np.random.default_rng(0).exponential(size=count) ** 2
    for size in (8, 17):
        assert_allclose(running_mean(values, size), ndimage.uniform_filter1d(values, size))
    assert_array_equal(over_running_median(values, 65, 3), values > 3 * ndimage.median_filter(values, 65))
