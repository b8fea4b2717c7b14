import tracemalloc

import numpy as np
import pytest
from dtaidistance import dtw, dtw_ndim
from hypothesis import given, settings
from hypothesis import strategies as st

from situa_classifiers import dtw_distances, dtw_matrix, dtw_path
from situa_classifiers.warping._bank import TemplateBank

quick = settings(max_examples=60, deadline=None, derandomize=True)
bands = st.none() | st.integers(0, 6)


def allowed(i, j, a, b, band):
    longer = len(b) - len(a)
    return band is None or min(longer, 0) - band <= j - i <= max(longer, 0) + band


def plain_cost(a, b, band=None):
    steps = ((a[:, None] - b) ** 2).sum(axis=2).tolist()
    costs = {(-1, -1): 0.0}
    for i, j in np.ndindex(len(a), len(b)):
        if allowed(i, j, a, b, band):
            costs[i, j] = steps[i][j] + min(costs.get(c, np.inf) for c in [(i - 1, j - 1), (i - 1, j), (i, j - 1)])
    return costs[len(a) - 1, len(b) - 1]


@st.composite
def walks(draw, most, longest):
    """A query and templates. Whole numbers make ties."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    axes, digits, count = draw(st.integers(1, 4)), draw(st.sampled_from([0, 9])), draw(st.integers(2, most))
    return [random.normal(size=(n, axes)).cumsum(axis=0).round(digits) for n in random.integers(1, longest, count)]


@quick
@given(walks(20, 16), bands, st.booleans())
def test_distances_equal_the_plain_recurrence(series, band, per_axis):
    query, *templates = series
    paths = [[axis] for axis in range(query.shape[1])] if per_axis else [slice(None)]
    costs = [sum(plain_cost(query[:, p], template[:, p], band) for p in paths) for template in templates]
    np.testing.assert_allclose(dtw_distances(query, templates, band=band, per_axis=per_axis) ** 2, costs, rtol=1e-12)


@settings(quick, max_examples=300)
@given(walks(70, 50), bands, st.booleans(), st.booleans(), st.integers(1, 12))
def test_pruning_changes_no_neighbour(series, band, per_axis, by_length, k):
    query, *templates = series
    bank = TemplateBank(templates + templates[:5], band=band, per_axis=per_axis, by_length=by_length)
    for asked in (query, templates[0], templates[-1] + 0.1):
        everyone, (indices, distances) = bank.distances(asked), bank.nearest(asked, k)
        np.testing.assert_array_equal(distances, np.sort(everyone)[:k])
        np.testing.assert_array_equal(indices, everyone.argsort(kind="stable")[:k])


@settings(quick, max_examples=200)
@given(walks(2, 30), bands)
def test_the_path_is_unbroken_within_the_band_and_costs_the_distance(series, band):
    a, b = series
    path = dtw_path(a, b, band=band)
    assert path[[0, -1]].tolist() == [[0, 0], [len(a) - 1, len(b) - 1]]
    assert set(map(tuple, np.diff(path, axis=0))) <= {(0, 1), (1, 0), (1, 1)}
    assert all(allowed(i, j, a, b, band) for i, j in path)
    assert ((a[path[:, 0]] - b[path[:, 1]]) ** 2).sum() == pytest.approx(plain_cost(a, b, band))


@pytest.fixture
def series():
    random = np.random.default_rng(0)
    return [random.normal(size=(length, 3)).cumsum(axis=0) for length in random.integers(40, 200, 40)]


def test_distances_equal_those_of_dtaidistance(series):
    theirs = [dtw_ndim.distance_fast(series[0], template) for template in series]
    np.testing.assert_allclose(dtw_distances(series[0], series), theirs, rtol=1e-9)
    flat = [template[:, 0].copy() for template in series]
    theirs = [dtw.distance_fast(flat[0], template, window=6, use_pruning=False) for template in flat]
    np.testing.assert_allclose(dtw_distances(flat[0], flat, band=5), theirs, rtol=1e-9)


@pytest.mark.parametrize(("scale", "offset"), [(1e60, 0), (1e-60, 0), (1, 1e9)])
def test_no_unit_or_offset_costs_precision(series, scale, offset):
    moved = [template * scale + offset for template in series]
    np.testing.assert_allclose(dtw_distances(moved[0], moved), scale * dtw_distances(series[0], series), rtol=1e-6)


def test_integers_lists_and_views_are_all_series():
    assert dtw_distances(np.uint8([0, 200]), [np.uint8([200]), [[0], [200]], np.arange(400)[::200]]).tolist() == [
        200,
        0,
        0,
    ]


def test_a_threaded_batch_equals_its_queries_one_by_one(series):
    expected = [dtw_distances(query, series[:9]) for query in series]
    np.testing.assert_array_equal(dtw_matrix(series, series[:9], threads=3), expected)
    assert dtw_matrix([], series).shape == (0, len(series))


def test_long_series_need_no_cost_matrix():
    a, b = np.random.default_rng(0).normal(size=(2, 4000))
    dtw_distances(a[:9], [b[:9]]), dtw_path(a[:9], b[:9])  # compiling takes memory too
    tracemalloc.start()
    distance, path = dtw_distances(a, [b])[0], dtw_path(a, b)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.linalg.norm(a[path[:, 0]] - b[path[:, 1]]) == pytest.approx(distance)
    assert peak < len(a) * len(b) / 4


GOOD = np.ones((5, 3))


@pytest.mark.parametrize(
    ("query", "templates", "band", "message"),
    [
        (GOOD * np.nan, [GOOD], None, "the query has nan at sample 0, axis 0"),
        (GOOD, [GOOD, GOOD * np.inf], None, "template 1 has inf"),
        (GOOD * 1e200, [GOOD], None, "rescale"),
        (GOOD[:0], [GOOD], None, "the query is empty"),
        (GOOD, [GOOD, GOOD[:0]], None, "template 1 is empty"),
        (GOOD, [], None, "no templates"),
        (GOOD, None, None, "expected a list"),
        (GOOD.T, [GOOD], None, "the query has 5 axes where 3 are expected"),
        (GOOD, [GOOD, GOOD[:, :2]], None, "template 1 has 2 axes where 3"),
        (GOOD[None], [GOOD], None, "the query has shape"),
        (GOOD, [GOOD * 1j], None, "template 0 must be real numbers"),
        ([[1, 2], [3]], [GOOD], None, "as many axes in every sample"),
        (GOOD, [GOOD], 0.1, "band must be a whole number"),
        (GOOD, [GOOD], -1, "band must be a whole number"),
    ],
)
def test_bad_input_is_named(query, templates, band, message):
    with pytest.raises(ValueError, match=message):
        dtw_distances(query, templates, band=band)
