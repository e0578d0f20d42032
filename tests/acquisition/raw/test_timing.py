import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vibid
from tests.support import kinds

COUNT = 4000


def stamped(write, times, form):
    rows = (f"{form % time},{np.sin(0.1 * row):.4f}" for row, time in enumerate(times))
    return vibid.read(write("time (s),a (g)\n" + "\n".join(rows) + "\n"))["a"]


@given(
    rate=st.sampled_from([100, 1000, 2048, 5000 / 3, 12000, 25600, 44100, 1e5 / 3]),
    form=st.sampled_from(["%.4f", "%.5f", "%.6f", "%.9f", "%g", "%.5e"]),
    start=st.sampled_from([0, -0.01, 12.3456]),
)
def test_rounded_stamps_give_the_rate_and_no_finding(write, rate, form, start):
    signal = stamped(write, start + np.arange(COUNT) / rate, form)
    assert signal.sample_rate == pytest.approx(rate, rel=1e-4)
    assert not kinds(signal)


@pytest.mark.parametrize(("rate", "form"), [(25600, "%.6f"), (2048, "%.4f"), (1000, "%.3f")])
class TestFaults:
    @pytest.mark.parametrize("missing", [1, 2, 1000])
    def test_a_gap_is_found_and_leaves_the_rate_alone(self, write, rate, form, missing):
        signal = stamped(write, np.delete(np.arange(COUNT), range(1400, 1400 + missing)) / rate, form)
        assert (signal.sample_rate, kinds(signal)) == (rate, {"gaps"})

    def test_a_repeated_row_is_found(self, write, rate, form):
        assert kinds(stamped(write, np.insert(np.arange(COUNT), 900, 900) / rate, form)) == {"uneven_time"}

    def test_stamps_that_jitter_past_each_other_are_uneven_and_do_not_bias_the_rate(self, write, rate, form):
        signal = stamped(write, (np.arange(COUNT) + np.random.default_rng(0).normal(0, 0.4, COUNT)) / rate, form)
        assert signal.sample_rate == pytest.approx(rate, rel=1e-4)
        assert kinds(signal) == {"uneven_time"}
