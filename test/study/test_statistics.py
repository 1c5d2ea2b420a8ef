import math

import numpy as np
import pytest
from scipy import stats

from firepatrol.study.statistics import difference


def test_welchs_test_of_samples_with_unequal_scatter():
    """Variances of 1 and 16, in three values each."""
    found = difference(np.array([0.0, 1, 2]), np.array([6.0, 10, 14]))
    welch, error = stats.t(2 * 17**2 / 257), math.sqrt(17 / 3)
    assert (found.t, found.p) == pytest.approx((9 / error, 2 * welch.sf(9 / error)))
    assert (found.low, found.high) == pytest.approx(9 + error * welch.ppf([0.025, 0.975]))


def test_cohens_d_of_the_papers_lengths_is_the_published_one():
    unit = stats.zscore(np.arange(30), ddof=1)
    found = difference(30_820 + 4924 * unit, 21_020 + 1090 * unit)
    assert (round(found.d, 2), found.sign) == (-2.75, -1)
    # 1.96 * sqrt(60 / 900 + 2.748**2 / 120)
    assert (found.d_high - found.d_low) / 2 == pytest.approx(0.7056, abs=1e-3)


def test_one_exact_value_gives_the_one_sample_test():
    sample = np.array([4.0, 6, 7, 9])
    found = difference(np.array([5.0]), sample)
    assert found.p == pytest.approx(stats.ttest_1samp(sample, 5).pvalue)
    assert found.sign == 0


@pytest.mark.parametrize(("other", "sign"), [(0.1, 0), (0.3 - 0.2, 0), (0.2, 1)])
def test_samples_without_scatter_have_no_test(other, sign):
    found = difference(np.full(3, 0.1), np.full(3, other))
    assert found.sign == sign and math.isnan(found.p)
