"""Calling an entry from compiled code by its address.

Numba would otherwise copy the entry into its caller and optimise it again, which for the large
ones takes half a minute. Its own function pointers cost more to pass in than a whole cycle.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import cgutils
from numba.extending import intrinsic


def address_of(function: Any, *arguments: Any) -> int:
    """That of the entry's machine code for arguments like these, in this process."""
    types = tuple(map(numba.typeof, arguments))
    function.compile(types)
    compiled = function.overloads[types]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def by_address(function: Any) -> Callable[..., Any]:
    """For compiled code to call with the address, and a tuple of arguments of the same types."""

    @intrinsic
    def call(_: Any, address: Any, arguments: Any) -> tuple[Any, Any]:
        types = tuple(map(numba.types.unliteral, arguments))
        function.compile(types)
        returned = function.overloads[types].signature.return_type

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            convention, unpacked = context.call_conv, cgutils.unpack_tuple(builder, values[1])
            kind = convention.get_function_type(returned, types).as_pointer()
            pointer = builder.inttoptr(values[0], kind)
            status, result = convention.call_function(builder, pointer, returned, types, unpacked)
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            return result

        return returned(address, arguments), generate

    return call
