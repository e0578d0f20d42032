import numpy as np

from vibid.core import _reuse
from vibid.core._arrays import frozen


def test_small_arrays_are_kept_read_only_and_within_a_bound():
    zeros = _reuse.reused(np.zeros)
    first = zeros(2**17)
    assert zeros(2**17) is first and not first.flags.writeable
    assert zeros(2**20) is not zeros(2**20)
    for more in range(1, 20):
        zeros(2**17 + more)
    assert zeros(2**17) is not first


def test_only_samples_that_cannot_change_share_a_result():
    times, free = _reuse.shared(lambda values, factor: values * factor), np.ones(4)
    fixed = frozen(free)
    with _reuse.sharing():
        first = times(fixed, 2)
        assert times(fixed, 2) is first and times(fixed, 3)[0] == 3
        times(free, 2)
        free += 1
        assert times(free, 2)[0] == 4
    assert times(fixed, 2) is not first
