"""Teach Numba to pass tables by reference. A *table* is a ``NamedTuple`` with arrays in it, as an argument of a kernel.

Numba would copy every word of every field at each call and each use, and LLVM takes long to undo that. Here a table is
a pointer to the tuple instead. The price is that compiled code can only read its fields by name: it cannot unpack a
table or index it. It can still write into the arrays.

Numba needs four things for a new type, which follow in this order: the type, its layout in memory, how to read a field,
and how to make a value from a Python object.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox

_ARGUMENT_PREFIX = "arg."
"""Numba begins the names of a function's own arguments with this. It also passes pointers for results and errors."""


class _Table(types.Type):
    """The Numba type of a pointer to a named tuple, whose own Numba type is ``tuple_type``."""

    def __init__(self, tuple_type: Any) -> None:
        self.tuple_type = tuple_type
        super().__init__(f"qiskit_nnc.table({tuple_type})")

    @property
    def key(self) -> Any:
        """What Numba compares, to tell whether two of these types are the same."""
        return self.tuple_type


def by_reference(numba_type: Any) -> Any:
    """Return the type under which a kernel takes a value. A named tuple of numbers alone stays an ordinary tuple."""
    if not isinstance(numba_type, types.NamedTuple | types.NamedUniTuple):
        return numba_type
    if all(isinstance(field_type, types.Number) for field_type in numba_type):
        return numba_type
    return _Table(numba_type)


@register_model(_Table)
class _TableModel(models.PrimitiveModel):
    """In machine code, a table is a pointer to the struct that Numba makes of the tuple."""

    def __init__(self, manager: Any, table: _Table) -> None:
        struct_type = manager.lookup(table.tuple_type).get_value_type()
        super().__init__(manager, table, struct_type.as_pointer())


@infer_getattr
class _FieldTyping(AttributeTemplate):
    """Tells Numba the type of ``table.name``. A table inside a table is a reference too."""

    key = _Table

    def generic_resolve(self, table: _Table, name: str) -> Any:  # type: ignore[override]
        field_names = table.tuple_type.fields
        if name not in field_names:
            return None
        return by_reference(table.tuple_type[field_names.index(name)])


@lower_getattr_generic(_Table)
def _read_field(_context: Any, builder: Any, table: _Table, table_address: Any, name: str) -> Any:
    """Generate the code for ``table.name``."""
    index = table.tuple_type.fields.index(name)
    field_address = cgutils.gep_inbounds(builder, table_address, 0, index)
    if isinstance(by_reference(table.tuple_type[index]), _Table):
        return field_address
    return builder.load(field_address)


@unbox(_Table)
def _take_from_python(table: _Table, python_tuple: Any, unboxing: Any) -> Any:
    """Generate the code that converts a tuple as Numba always does, puts it on the stack, and takes its address."""
    native_tuple = unboxing.unbox(table.tuple_type, python_tuple)
    address = cgutils.alloca_once_value(unboxing.builder, native_tuple.value)
    return NativeValue(address, native_tuple.is_error, native_tuple.cleanup)


def mark_as_constant(module: Any, target_data: Any) -> None:
    """Tell LLVM that tables can always be read and never change, so that loops need not read their fields anew."""
    for function in module.functions:
        for argument in function.args:
            pointee = getattr(argument.type, "pointee", None)
            if argument.name.startswith(_ARGUMENT_PREFIX) and isinstance(pointee, ir.LiteralStructType):
                argument.add_attribute("noalias")
                argument.attributes.dereferenceable = pointee.get_abi_size(target_data)
                argument.attributes.align = pointee.get_abi_alignment(target_data)
