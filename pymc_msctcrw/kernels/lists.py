"""Reading and writing a list's items with no check of the index, as for an array's.

A check can raise an error, so Numba must then count the references to every array in the function.
In the sweep's small functions that took longer than their arithmetic. The items hold no arrays.
"""

from typing import Any

from numba import types
from numba.cpython.listobj import ListInstance
from numba.extending import intrinsic


@intrinsic
def item(_: Any, items: Any, index: Any) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return ListInstance(context, builder, items, values[0]).getitem(values[1])

    return items.dtype(items, types.intp), generate


@intrinsic
def set_item(_: Any, items: Any, index: Any, value: Any) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        ListInstance(context, builder, items, values[0]).inititem(*values[1:], incref=False)
        return context.get_dummy_value()

    return types.none(items, types.intp, items.dtype), generate
