import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from halibut_engine.numerics import banded

seeds = st.integers(0, 10**6)


@given(seeds, st.integers(1, 25), st.integers(0, 6), st.integers(0, 3))
def test_banded_algebra_agrees_with_dense(seed, size, band, border):
    random = np.random.default_rng(seed)
    first = np.maximum(0, np.arange(size) - random.integers(0, band + 1, size))
    first[size - min(border, size) :] = 0
    inside = (np.arange(size) >= first[:, None]) & np.tri(size, dtype=bool)
    lower = random.normal(size=(size, size)) * inside
    matrix = lower + lower.T + 3 * size * np.eye(size) + 10 * np.eye(size)
    envelope = banded.make_envelope(first)
    factor, inverse = np.empty(envelope.size), np.empty(envelope.size)
    half = banded.factorise(envelope, matrix[inside], factor)
    banded.invert(envelope, factor, inverse)
    columns = random.normal(size=(size, 3))
    assert 2 * half == pytest.approx(np.linalg.slogdet(matrix)[1])
    assert inverse == pytest.approx(np.linalg.inv(matrix)[inside])
    assert banded.solve_many(envelope, factor, columns) == pytest.approx(
        np.linalg.solve(matrix, columns)
    )
    rows = sparse.csr_array(columns.T * (random.random((3, size)) < 0.3))
    forms = banded.quadratic_forms(
        envelope, factor, inverse, rows.indptr.astype(int), rows.indices.astype(int), rows.data
    )
    assert forms == pytest.approx(np.diag(rows @ np.linalg.inv(matrix) @ rows.T))
    assert matrix @ banded.solve(envelope, factor, columns[:, 0].copy()) == pytest.approx(
        columns[:, 0]
    )


def test_an_indefinite_matrix_is_reported():
    envelope = banded.make_envelope(np.array([0, 0]))
    assert np.isnan(banded.factorise(envelope, np.array([1.0, 2.0, 1.0]), np.empty(3)))
