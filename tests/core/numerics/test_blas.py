import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from terrabayes.core.numerics import blas

VIEWS = {
    "plain": lambda m: m,
    "transposed": lambda m: np.ascontiguousarray(m.T).T,
    "cut from a wider one": lambda m: np.pad(m, ((0, 0), (2, 3)))[:, 2:-3],
    "every second column": lambda m: np.repeat(m, 2, axis=1)[:, ::2],
    "reversed": lambda m: m[::-1].copy()[::-1],
}
sides, views = st.sampled_from([1, 2, 37, 150, 700]), st.sampled_from(list(VIEWS.values()))


@given(sides, sides, sides, views, views, st.sampled_from([np.float32, np.float64]))
def test_products_are_right_in_any_memory_layout(m, k, n, first, second, dtype):
    rng = np.random.default_rng(0)
    a, b = rng.integers(-9, 9, (m, k)), rng.integers(-9, 9, (k, n))
    product = blas.matmul(first(a.astype(dtype)), second(b.astype(dtype)))
    assert product.dtype == dtype
    assert np.array_equal(product, a @ b)


@given(sides, sides, sides, views, st.sampled_from([np.float32, np.float64]))
def test_a_product_goes_into_an_output_of_any_layout_and_type(m, k, n, view, dtype):
    rng = np.random.default_rng(0)
    a, b = rng.integers(-9, 9, (m, k)), rng.integers(-9, 9, (k, n))
    out = view(np.zeros((m, n), dtype))
    blas.matmul(a.astype(np.float32), b.astype(np.float32), out)
    assert np.array_equal(out, a @ b)


def test_the_fortran_routine_is_found():
    assert blas._library() is not None


def test_numpy_serves_where_no_library_is_found(monkeypatch):
    monkeypatch.setattr(blas, "_library", lambda: None)
    with blas.single_threaded():
        assert np.all(blas.matmul(np.ones((50, 60)), np.ones((60, 70))) == 60)


def test_mismatched_shapes_never_reach_fortran():
    with pytest.raises(ValueError, match="shapes"):
        blas.matmul(np.ones((300, 200)), np.ones((100, 300)))
    with pytest.raises(ValueError, match="mismatch"):
        blas.matmul(np.ones((300, 200)), np.ones((200, 300)), np.empty((300, 100)))


def test_the_thread_limit_lasts_until_the_last_holder_leaves():
    library = blas._library()
    original = library.get_threads()
    library.set_threads(2)
    first, second = blas.single_threaded(), blas.single_threaded()
    first.__enter__(), second.__enter__()
    first.__exit__(None, None, None)
    assert library.get_threads() == 1
    second.__exit__(None, None, None)
    assert library.get_threads() == 2
    library.set_threads(original)


@pytest.mark.parametrize("rows", [1, 7, 8, 13, 64])
def test_a_mixed_pixel_is_rounded_alike_wherever_it_lies(rows):
    rng = np.random.default_rng(0)
    matrix, planes = rng.normal(size=(rows, 33)), rng.normal(size=(33, 9000)).astype(np.float32)
    with blas.single_threaded():
        whole, part = blas.mix_planes(matrix, planes), blas.mix_planes(matrix, planes[:, 37:])
    assert np.array_equal(whole[:, 37:], part)
    np.testing.assert_allclose(whole, matrix @ planes, atol=1e-4)
