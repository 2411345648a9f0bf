import numba
import numpy as np
import pytest

from pymc_msctcrw.kernels import pipelines
from pymc_msctcrw.kernels.jit import entry, kernel, routine


def test_a_caller_that_reorders_arithmetic_does_not_change_a_kernel():
    def rounding_error(small, large):
        return (small + large) - large

    for compile_ in (kernel, routine, entry):
        inner = compile_(rounding_error)
        assert numba.njit(fastmath=True)(lambda a, b: inner(a, b))(1.0, 1e20) == 0  # noqa: B023


@pytest.mark.parametrize("is_checked", [pipelines._IS_CHECKED, False])
def test_callees_return_and_raise_with_or_without_machine_code(is_checked, monkeypatch):
    monkeypatch.setattr(pipelines, "_IS_CHECKED", is_checked)

    @kernel
    def square(value):
        return value * value

    @routine
    def squares(count):
        if count < 0:
            raise ValueError("Too few", count)
        return np.array([square(i) for i in range(count)])

    squares.compile((numba.int64,))
    [compiled] = squares.overloads.values()
    address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    assert (address == 0) == is_checked

    total = numba.njit(pipeline_class=pipelines.EntryPipeline)(lambda count: squares(count).sum())
    assert total(4) == 14
    with pytest.raises(ValueError, match="'Too few', -3"):
        total(-3)
