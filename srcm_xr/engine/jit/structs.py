"""Structs: named arrays and numbers that a kernel receives as one pointer.

numba passes an array as seven words and counts references to it, which costs more than an event does. Inside a
kernel a struct's array is a bare pointer instead: it has no length, and an index is neither checked nor wrapped.
A table is indexed a row at a time, as `table[row][column]`. A kernel can assign to a number that has a default, and
to the elements of arrays. Everything else is fixed, so the compiler can move it out of loops. A struct with no such
numbers is copied into the one that holds it, which spares a kernel from following a chain of pointers.
"""

import itertools
import math
import operator
from typing import Annotated, Any, ClassVar, Self, dataclass_transform, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, intrinsic, models, overload, register_model, unbox
from numba.np.numpy_support import as_dtype
from numpy.typing import NDArray

_WORD = ir.IntType(64)
_CACHE_LINE = 64

#: A patch of a lattice 2ⁿ wide falls in few of a cache's sets. So large rows start at staggered places, by this many
#: floats, which lets each have sets of its own.
STAGGER, LARGE = 392, 1 << 15
_LARGE_ARRAYS = itertools.count()


class _RowsType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Rows({dtype})")


class _StructType(types.Type):
    def __init__(self, struct: type["Struct"]) -> None:
        self.struct = struct
        super().__init__(f"{struct.__module__}.{struct.__qualname__}")


Floats = Annotated[NDArray[np.float64], types.CPointer(types.float64)]
Singles = Annotated[NDArray[np.float32], types.CPointer(types.float32)]
Ints = Annotated[NDArray[np.int64], types.CPointer(types.int64)]
FloatRows = Annotated[NDArray[np.float64], _RowsType(types.float64)]
IntRows = Annotated[NDArray[np.int64], _RowsType(types.int64)]
Word = Annotated[np.uint64, types.uint64]


@dataclass_transform(kw_only_default=True)
class Struct:
    """Subclass it and annotate the fields as in a dataclass: int, float, Word, the array types, or other structs."""

    _numba_type_: ClassVar[Any]
    _layout: ClassVar[dict[str, tuple[int, Any]]]
    _size: ClassVar[int]  # in words
    _defaults: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls, include_extras=True)
        kinds = {name: _numba_type(hint) for name, hint in hints.items() if not name.startswith("_")}
        *starts, cls._size = itertools.accumulate(map(_words_in, kinds.values()), initial=0)
        cls._layout = {name: (start, kind) for start, (name, kind) in zip(starts, kinds.items(), strict=True)}
        cls._numba_type_ = _StructType(cls)
        cls._defaults = {name: getattr(cls, name) for name in kinds if hasattr(cls, name)}
        for name, (word, kind) in cls._layout.items():
            if isinstance(kind, types.Number):
                setattr(cls, name, _number_property(word, as_dtype(kind)))

    def __init__(self, **fields: Any) -> None:
        self._words = aligned_integers(self._size)
        self._address = self._words.ctypes.data
        fields = self._defaults | fields
        for name, (word, kind) in self._layout.items():
            value = fields[name]
            if _is_embedded(kind):
                self._words[word : word + value._size] = value._words
            elif isinstance(kind, _StructType):
                self._words[word] = value._address
            elif not isinstance(kind, types.Number):
                value = _with_packed_rows(np.asarray(value, dtype=as_dtype(kind.dtype)))
                self._words[word] = value.ctypes.data
                if isinstance(kind, _RowsType):
                    self._words[word + 1] = value.strides[0] // value.itemsize
            setattr(self, name, value)

    def replace(self, **changes: Any) -> Self:
        """A struct with the same numbers, and with the very same arrays and structs, but for these."""
        return type(self)(**{name: getattr(self, name) for name in self._layout} | changes)


def aligned_zeros(*shape: int) -> NDArray[np.float64]:
    """Zeros on cache lines of their own, so that no vector straddles two lines and no two threads share one."""
    size, line = math.prod(shape), _CACHE_LINE // 8
    stagger = STAGGER * (next(_LARGE_ARRAYS) % 32) if size > LARGE else 0
    memory = np.zeros(stagger + size + 2 * line)
    start = stagger + -memory.ctypes.data % _CACHE_LINE // 8
    return memory[start : start + size].reshape(shape)


def aligned_integers(size: int) -> NDArray[np.int64]:
    return aligned_zeros(size).view(np.int64)


def _with_packed_rows(array: NDArray[Any]) -> NDArray[Any]:
    return array if array.strides[-1] == array.itemsize else np.ascontiguousarray(array)


def _is_embedded(kind: Any) -> bool:
    return isinstance(kind, _StructType) and not kind.struct._defaults


def _words_in(kind: Any) -> int:
    """A table has a second word for the length of its rows."""
    return kind.struct._size if _is_embedded(kind) else 2 if isinstance(kind, _RowsType) else 1


def _numba_type(hint: Any) -> Any:
    if hasattr(hint, "__metadata__"):
        return hint.__metadata__[0]
    return {int: types.int64, float: types.float64}.get(hint) or hint._numba_type_


def _number_property(word: int, dtype: np.dtype[Any]) -> property:
    def read(struct: Struct) -> Any:
        return struct._words.view(dtype)[word].item()

    def write(struct: Struct, value: Any) -> None:
        struct._words.view(dtype)[word] = value

    return property(read, write)


@register_model(_StructType)
class _StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@register_model(_RowsType)
class _RowsModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("data", types.CPointer(kind.dtype)), ("stride", types.int64)])


@unbox(_StructType)
def _unbox(kind: Any, struct: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(struct, "_address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, kind: _StructType, name: str) -> Any:
        return kind.struct._layout.get(name, (0, None))[1]


def _slot(builder: Any, struct: Any, word: int, machine_type: Any) -> Any:
    return builder.bitcast(builder.gep(struct, [_WORD(word)]), machine_type.as_pointer())


@lower_getattr_generic(_StructType)
def _get_field(context: Any, builder: Any, struct_type: _StructType, struct: Any, name: str) -> Any:
    word, kind = struct_type.struct._layout[name]
    if name in struct_type.struct._defaults:
        return builder.load(_slot(builder, struct, word, context.get_value_type(kind)))

    if _is_embedded(kind):
        return builder.gep(struct, [_WORD(word)])

    def fixed(word: int, kind: Any) -> Any:
        value = builder.load(_slot(builder, struct, word, context.get_value_type(kind)))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if not isinstance(kind, _RowsType):
        return fixed(word, kind)
    rows = cgutils.create_struct_proxy(kind)(context, builder)
    rows.data, rows.stride = fixed(word, types.CPointer(kind.dtype)), fixed(word + 1, types.int64)
    return rows._getvalue()


@lower_setattr_generic(_StructType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    word, kind = signature.args[0].struct._layout[name]
    if name not in signature.args[0].struct._defaults:
        raise TypeError(f"A kernel can't assign to the fixed field {name!r}.")
    value = context.cast(builder, arguments[1], signature.args[1], kind)
    builder.store(value, _slot(builder, arguments[0], word, value.type))


@intrinsic
def _row(typing_context: Any, table: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rows = cgutils.create_struct_proxy(table)(context, builder, value=arguments[0])
        return builder.gep(rows.data, [builder.mul(rows.stride, arguments[1])])

    return types.CPointer(table.dtype)(table, types.int64), generate


@overload(operator.getitem, jit_options={"forceinline": True, "_nrt": False})
def _get_row(table, index):  # type: ignore[no-untyped-def]  # numba compares these parameters with the lambda's
    return (lambda table, index: _row(table, index)) if isinstance(table, _RowsType) else None
