import numba

from pymc_msctcrw.kernels.jit import entry, kernel, routine


def test_a_caller_that_reorders_arithmetic_does_not_change_a_kernel():
    def rounding_error(small, large):
        return (small + large) - large

    for compile_ in (kernel, routine, entry):
        inner = compile_(rounding_error)
        assert numba.njit(fastmath=True)(lambda a, b: inner(a, b))(1.0, 1e20) == 0  # noqa: B023
