"""Sixteen single-precision numbers as one value in a Numba kernel: one source to a lane.

The type is LLVM's portable vector, which becomes AVX-512, AVX2, SSE or NEON instructions as the
processor allows. Numba's own vectoriser would need fast-math, which voids error bounds, and gives
up on loops that keep several running sums. Arithmetic and comparisons take vectors or numbers.
The functions declared here work only inside kernels.
"""

import math
import operator
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir  # type: ignore[import-untyped, unused-ignore]
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from nhlp_geo.compiling import kept_on_disk

WIDTH = 16
#: The relative error of one operation on vectors.
ROUNDING = 2.0**-24

Vector: TypeAlias = Any
Singles: TypeAlias = NDArray[np.float32]
Doubles: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
_Function = TypeVar("_Function", bound=Callable[..., Any])
_numba: Any = numba
_SEARCH = Path(__file__).parents[1]


def _digest(own_file: str) -> int:
    """Sum up a kernel's file and all those from which it may inline subroutines or constants."""
    shared = sorted([*_SEARCH.glob("kernels/*.py"), *_SEARCH.glob("bounds/*.py")])
    # Installed without its sources, a package cannot change.
    return zlib.crc32(b"".join(f.read_bytes() for f in (Path(own_file), *shared) if f.is_file()))


def kernel(function: _Function) -> _Function:
    """Compile, on first use, a function that Python threads can run side by side.

    Kernels allocate nothing, so they do without reference counts, which cost more than their loops.
    """
    # Numba would miss a change to the other files that a kernel is built from.
    function.__qualname__ += f"_{_digest(function.__code__.co_filename):08x}"
    # `_nrt` has no public name. Numba's version is capped for it.
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
    return cast(_Function, kept_on_disk(_numba.njit(**options)(function)))


def subroutine(function: _Function) -> _Function:
    """Compile a function that only kernels call, and whose code is cached with theirs."""
    options = {"error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
    return cast(_Function, _numba.extending.register_jitable(**options)(function))


def zero_vectors(*shape: int) -> Singles:
    """Return an array of vectors, all zero, each within one cache line."""
    size = math.prod(shape) * WIDTH
    raw = np.zeros(size + WIDTH, np.float32)
    skip = -raw.ctypes.data // 4 % WIDTH
    return raw[skip : skip + size].reshape(*shape, WIDTH)


def _declare(name: str) -> Callable[..., Vector]:
    def only_in_kernels(*_: Any) -> Vector:
        raise TypeError(f"{name} works only in compiled kernels; unset NUMBA_DISABLE_JIT.")

    return only_in_kernels


#: ``load(array, i, j)`` is ``array[i, j, :]``, and ``store(x, array, i, j)`` writes it.
load, store = _declare("load"), _declare("store")
#: ``prefetch(array, i, j)`` asks for that vector ahead of time; it may lie past the array's end.
prefetch = _declare("prefetch")
#: ``splat(x)`` copies a number to every lane, and ``total(x)`` adds the lanes up.
splat, total = _declare("splat"), _declare("total")
#: ``lesser(x, y)`` and ``greater(x, y)`` give y where either is NaN.
lesser, greater = _declare("lesser"), _declare("greater")
#: ``where(test, x, y)``, ``root(x)`` and ``fma(x, y, z)``, which is x × y + z.
where, root, fma = _declare("where"), _declare("root"), _declare("fma")

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INDEX = ir.IntType(32)
_types: Any = types
_cgutils: Any = cgutils
_lower: Any = lower_builtin
_typed: Any = type_callable


class _VectorType(_types.Type):  # type: ignore[misc]
    """The Numba type of a vector of numbers, or of the outcomes of a test."""


_NUMBERS, _TESTS = _VectorType("vector"), _VectorType("vector_tests")


@cast(Any, register_model)(_VectorType)
class _VectorModel(cast(Any, models).PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        tests = ir.VectorType(ir.IntType(1), WIDTH)
        super().__init__(manager, kind, _VECTOR if kind == _NUMBERS else tests)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, WIDTH)(order))


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if isinstance(kind, _VectorType):
        return value
    number = context.cast(builder, value, kind, _types.float32)
    return _shuffle(builder, builder.insert_element(_VECTOR(None), number, _INDEX(0)), [0] * WIDTH)


def _define(function: Any, emit: Callable[..., Any], result: Any, *forms: tuple[Any, ...]) -> None:
    """Teach Numba a function, for each given list of argument types."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

    def typer(x: Any, y: Any = None, z: Any = None) -> Any:
        given = [kind for kind in (x, y, z) if kind is not None]
        known = any(len(f) == len(given) and all(map(isinstance, given, f)) for f in forms)
        return result if known else None

    _typed(function)(lambda _: typer)
    for form in forms:
        _lower(function, *form)(lower)


def _intrinsic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(values))
        function = _cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v16f32")
        return builder.call(function, values)

    return emit


def _total(builder: Any, vector: Any) -> Any:
    for half in (8, 4, 2, 1):
        vector = builder.fadd(vector, _shuffle(builder, vector, [i ^ half for i in range(WIDTH)]))
    return builder.fpext(builder.extract_element(vector, _INDEX(0)), ir.DoubleType())


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    array = context.make_array(kinds[0])(context, builder, values[0])
    pairs = zip(values[1:], kinds[1:], strict=True)
    index = [context.cast(builder, value, kind, _types.intp) for value, kind in pairs]
    shape = _cgutils.unpack_tuple(builder, array.shape)
    offset = index[0]
    for size, position in zip(shape[1:], index[1:], strict=False):
        offset = builder.add(builder.mul(offset, size), position)
    return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [offset])


def _holds_vectors(array: Any, *index: Any) -> bool:
    axes = 1 + sum(position is not None for position in index)
    return (array.dtype, array.layout, array.ndim) == (_types.float32, "C", axes)


def _type_load(array: Any, i: Any, j: Any = None, k: Any = None) -> Any:
    return _NUMBERS if _holds_vectors(array, i, j, k) else None


def _type_store(value: Any, array: Any, i: Any, j: Any = None, k: Any = None) -> Any:
    return _types.none if value == _NUMBERS and _holds_vectors(array, i, j, k) else None


def _type_prefetch(array: Any, i: Any, j: Any = None, k: Any = None) -> Any:
    return _types.none if _holds_vectors(array, i, j, k) else None


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature.args, values), align=4)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[0], _address(context, builder, signature.args[1:], values[1:]), align=4)
    return context.get_dummy_value()


def _prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointer = _cgutils.voidptr_t
    address = builder.bitcast(_address(context, builder, signature.args, values), pointer)
    kind = ir.FunctionType(ir.VoidType(), [pointer, _INDEX, _INDEX, _INDEX])
    function = _cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, _INDEX(0), _INDEX(2), _INDEX(1)])  # read, level 2, data
    return context.get_dummy_value()


def _register() -> None:
    vector, number = _VectorType, _types.Number
    pairs = (vector, vector), (vector, number), (number, vector)
    for name, method in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        for function in (getattr(operator, name), getattr(operator, f"i{name}")):
            _define(function, getattr(ir.IRBuilder, method), _NUMBERS, *pairs)
    _define(operator.lt, lambda b, x, y: b.fcmp_ordered("<", x, y), _TESTS, *pairs)
    _define(lesser, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y), _NUMBERS, *pairs)
    _define(greater, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y), _NUMBERS, *pairs)
    _define(where, ir.IRBuilder.select, _NUMBERS, *((vector, *pair) for pair in pairs))
    _define(fma, _intrinsic("fmuladd"), _NUMBERS, *((*pair, vector) for pair in pairs))
    _define(root, _intrinsic("sqrt"), _NUMBERS, (vector,))
    _define(abs, _intrinsic("fabs"), _NUMBERS, (vector,))
    _define(splat, lambda _, x: x, _NUMBERS, (number,))
    _define(total, _total, _types.float64, (vector,))
    _typed(load)(lambda _: _type_load)
    _typed(store)(lambda _: _type_store)
    _typed(prefetch)(lambda _: _type_prefetch)
    _lower(prefetch, _types.Array, _types.VarArg(_types.Any))(_prefetch)
    _lower(load, _types.Array, _types.VarArg(_types.Any))(_load)
    _lower(store, vector, _types.Array, _types.VarArg(_types.Any))(_store)


_register()
