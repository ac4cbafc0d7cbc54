"""Kernels that are compiled only when a call of them is reached, even from another kernel.

Numba compiles everything that a kernel mentions into that kernel. One kernel serves every model, so
a first simulation of households would wait for the code that pairs stubs, and much else. Instead
the caller holds an empty slot for the address of a deferred kernel. The first call to be reached
asks Python to compile the kernel and fills the slot; later calls go straight to the address.

Numba has no public way to do this. It takes these private interfaces:

- `overloads`, `library` and `fndesc`, to find the address of compiled code;
- `context.call_conv`, to call that code as Numba would, and to pass on its exceptions;
- `context.get_python_api`, to call Python from a kernel that has released the GIL;
- `cgutils`, for the slot and the branches.
"""

from collections.abc import Callable
from functools import partial, wraps
from typing import Any, ParamSpec

from numba import types

from epigraph.kernels.decorators import kernel
from epigraph.kernels.numba_hooks import required

_PURPOSE = "to call one kernel from another"

with required(_PURPOSE):
    from numba.extending import lower_builtin, type_callable

_Arguments = ParamSpec("_Arguments")

DEFERRED_KERNELS: dict[str, Any] = {}
"""Numba's dispatcher for each deferred kernel. Cached callers look it up here by its full name."""


def deferred(function: Callable[_Arguments, int]) -> Callable[_Arguments, int]:
    """A kernel that is compiled only when a call of it is reached, and is called by its address.

    It must return an int64, because its callers are compiled before its own types are inferred.
    So a deferred kernel gives 1 or 0 for a truth value, and some count if it has nothing to return.
    """
    name = f"{function.__module__}.{function.__name__}"
    DEFERRED_KERNELS[name] = kernel(function)

    @wraps(function)
    def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> int:
        return DEFERRED_KERNELS[name](*arguments, **keywords)

    @wraps(function)  # Numba reads the names of the arguments from this function
    def signature_for(*argument_types: Any) -> Any:
        return types.int64(*map(types.unliteral, argument_types))

    # Python runs `call` itself. These tell Numba its type in a kernel, and what code to emit there.
    with required(_PURPOSE):
        type_callable(call)(lambda context: signature_for)
        lower_builtin(call, types.VarArg(types.Any))(partial(_emit_call, name))
    return call


def _compile_and_find_address(name: str, argument_types: tuple[Any, ...]) -> int:
    dispatcher = DEFERRED_KERNELS[name]
    with required(_PURPOSE):
        compile_for = dispatcher.compile
    compile_for(argument_types)  # unguarded, since a fault here is the kernel's own
    with required(_PURPOSE):
        compiled = dispatcher.overloads[argument_types]
        assert types.unliteral(compiled.signature.return_type) == types.int64, name
        return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


@required(_PURPOSE)
def _emit_call(name: str, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit a call of a deferred kernel, which the first time asks Python for its address."""
    from numba.core import cgutils

    convention = context.call_conv
    slot = cgutils.add_global_variable(builder.module, cgutils.voidptr_t, "address")
    slot.linkage = "internal"
    slot.initializer = cgutils.voidptr_t(None)

    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(slot))):
        python = context.get_python_api(builder)
        gil = python.gil_ensure()
        # An address holds for one process only, so the cached code keeps a pickled way to find it.
        pickled = python.serialize_object(partial(_compile_and_find_address, name, signature.args))
        find_address = python.unserialize(pickled)
        address = python.call_function_objargs(find_address, [])
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, address)):  # Python raised
            python.gil_release(gil)
            convention.return_exc(builder)
        builder.store(python.long_as_voidptr(address), slot)
        python.decref(address)
        python.decref(find_address)
        python.gil_release(gil)

    pointer_type = convention.get_function_type(types.int64, signature.args).as_pointer()
    callee = builder.bitcast(builder.load(slot), pointer_type)
    status, result = convention.call_function(
        builder, callee, types.int64, signature.args, arguments
    )
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result
