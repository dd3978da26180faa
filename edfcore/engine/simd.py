"""Vectors of four doubles for Numba, so that the inner loops don't rely on auto-vectorisation.

LLVM maps them to whatever the processor has. Loads and stores are not bounds-checked, and index a
C-contiguous array as if it were flat. Numba's cache does not notice an edit to this file: delete
the ``.nbi`` files in ``__pycache__`` after one.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, models, register_model

Values: TypeAlias = Sequence[ir.Value]
Typed: TypeAlias = tuple[Signature, Callable[..., ir.Value]]  # a signature, and what emits its code
Intrinsic: TypeAlias = Callable[..., ir.Value]

LANES = 4
_IR = ir.VectorType(ir.DoubleType(), LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="edfcore.vector")


_VECTOR = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, numba_type: types.Type) -> None:
        super().__init__(manager, numba_type, _IR)


def _pointer(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values
) -> ir.Value:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _IR.as_pointer())


def _load(typing: Context, array: types.Type, index: types.Type) -> Typed:
    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        return builder.load(_pointer(context, builder, signature, args), align=8)

    return _VECTOR(array, types.intp), emit


def _store(typing: Context, array: types.Type, index: types.Type, value: types.Type) -> Typed:
    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        builder.store(args[2], _pointer(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.void(array, types.intp, _VECTOR), emit


def _prefetch(typing: Context, array: types.Type, index: types.Type) -> Typed:
    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        address, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address, number, number, number])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        start = builder.bitcast(_pointer(context, builder, signature, args), address)
        builder.call(hint, [start, number(0), number(2), number(1)])  # to read, soon, as data
        return context.get_dummy_value()

    return types.void(array, types.intp), emit


def _splat(typing: Context, value: types.Type) -> Typed:
    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        vector = ir.Constant(_IR, None)
        for lane in range(LANES):
            vector = builder.insert_element(vector, args[0], ir.IntType(32)(lane))
        return vector

    return _VECTOR(types.float64), emit


def _fma(typing: Context, a: types.Type, b: types.Type, c: types.Type) -> Typed:
    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        kind = ir.FunctionType(_IR, [_IR] * 3)
        name = f"llvm.fmuladd.v{LANES}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return _VECTOR(_VECTOR, _VECTOR, _VECTOR), emit


def _binary(operation: Callable[..., ir.Value]) -> Intrinsic:
    def typed(typing: Context, a: types.Type, b: types.Type) -> Typed:
        def emit(
            context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values
        ) -> ir.Value:
            return operation(builder, *args)

        return _VECTOR(_VECTOR, _VECTOR), emit

    return intrinsic(typed)


load: Intrinsic = intrinsic(_load)
store: Intrinsic = intrinsic(_store)
prefetch: Intrinsic = intrinsic(_prefetch)  # a hint that a place will be loaded
splat: Intrinsic = intrinsic(_splat)
fma: Intrinsic = intrinsic(_fma)  # a * b + c
add = _binary(lambda builder, a, b: builder.fadd(a, b))
sub = _binary(lambda builder, a, b: builder.fsub(a, b))
mul = _binary(lambda builder, a, b: builder.fmul(a, b))
maximum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


def _store_plainly(array: np.ndarray, index: int, value: np.ndarray) -> None:
    array.reshape(-1)[index : index + LANES] = value


if getattr(config, "DISABLE_JIT", False):  # the same in NumPy, for a debugger or a coverage tool
    load = lambda array, index: array.reshape(-1)[index : index + LANES].copy()  # noqa: E731
    store, splat = _store_plainly, lambda value: np.full(LANES, value)
    prefetch = lambda array, index: None  # noqa: E731
    fma = lambda a, b, c: a * b + c  # noqa: E731
    add, sub, mul, maximum = np.add, np.subtract, np.multiply, np.maximum
