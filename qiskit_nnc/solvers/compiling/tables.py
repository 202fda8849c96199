"""Kernels take a *table*, which is a ``NamedTuple`` with arrays in it, by reference. They can only read its fields.

Numba would copy every word of every field at each call and each use, and LLVM takes long to undo that.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox


class _Table(types.Type):
    def __init__(self, fields: Any) -> None:
        self.fields = fields
        super().__init__(f"qiskit_nnc.table({fields})")

    @property
    def key(self) -> Any:
        return self.fields


def by_reference(kind: Any) -> Any:
    """The Numba type under which a kernel takes a value of this one."""
    is_table = isinstance(kind, types.NamedTuple | types.NamedUniTuple) and not all(
        isinstance(own, types.Number) for own in kind
    )
    return _Table(kind) if is_table else kind


@register_model(_Table)
class _TableModel(models.PrimitiveModel):
    def __init__(self, manager: Any, table: _Table) -> None:
        super().__init__(manager, table, manager.lookup(table.fields).get_value_type().as_pointer())


@infer_getattr
class _FieldTyping(AttributeTemplate):
    key = _Table

    def generic_resolve(self, table: _Table, name: str) -> Any:  # type: ignore[override]
        fields = table.fields
        return by_reference(fields[fields.fields.index(name)]) if name in fields.fields else None


@lower_getattr_generic(_Table)
def _read_field(_context: Any, builder: Any, table: _Table, address: Any, name: str) -> Any:
    index = table.fields.fields.index(name)
    field = cgutils.gep_inbounds(builder, address, 0, index)
    return field if isinstance(by_reference(table.fields[index]), _Table) else builder.load(field)


@unbox(_Table)
def _take_from_python(table: _Table, value: Any, boxing: Any) -> Any:
    native = boxing.unbox(table.fields, value)
    return NativeValue(cgutils.alloca_once_value(boxing.builder, native.value), native.is_error, native.cleanup)


def mark_as_constant(module: Any, target_data: Any) -> None:
    """Tell LLVM that tables can always be read and never change, so that loops need not read their fields anew."""
    for function in module.functions:
        for argument in function.args:
            fields = getattr(argument.type, "pointee", None)
            if argument.name.startswith("arg.") and isinstance(fields, ir.LiteralStructType):
                argument.add_attribute("noalias")
                argument.attributes.dereferenceable = fields.get_abi_size(target_data)
                argument.attributes.align = fields.get_abi_alignment(target_data)
