"""The card: its memory, and the compiling and launching of kernels."""

import importlib
import importlib.util
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from types import MappingProxyType
from typing import Any, TypeVar
from weakref import finalize

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pyhelium.errors import CalculationError, InputError

Array = Any  # This is an array of CuPy's, in the card's memory.
T = TypeVar("T")

_THREADS = 256
_CONSTANT_BYTES, _MOST_CONSTANTS = 512, 256
# A kernel takes each number in 64 bits.
_SCALARS = dict.fromkeys([int, bool, np.int32, np.bool_], np.int64) | {float: np.float64}


@dataclass(frozen=True, eq=False)
class Precision:
    """The precision of a kernel's arithmetic."""

    name: str
    real: type[np.generic]
    complex: type[np.generic]


SINGLE = Precision("float", np.float32, np.complex64)
DOUBLE = Precision("double", np.float64, np.complex128)


def kernel_text(file: str, precision: Precision, threads: int, **macros: int) -> str:
    """Return the whole source of one file of kernels."""
    given = {"REAL": precision.name, "THREADS": threads} | macros
    folder = files(__package__) / "kernels"
    parts = ((folder / name).read_text("utf-8") for name in ("common.cuh", f"{file}.cu"))
    return "".join([*(f"#define {name} {value}\n" for name, value in given.items()), *parts])


def find_card() -> str | None:
    """Name the card that the engine would use, if there is one."""
    try:
        return Card().name if importlib.util.find_spec("cupy") else None
    except InputError:
        return None


class Card:
    """CuPy's current device, which CUDA_VISIBLE_DEVICES chooses."""

    def __init__(self, place: int | None = None) -> None:
        """Workers that give their `place` take the machine's cards in turn."""
        try:
            self.cupy = cupy = importlib.import_module("cupy")
        except ImportError as error:
            raise InputError(
                f'solver.engine: "gpu" needs CuPy, which cannot be imported ({reason_of(error)}); '
                "install the build for your card, such as cupy-cuda12x"
            ) from None
        try:
            if place is not None:
                cupy.cuda.runtime.setDevice(place % cupy.cuda.runtime.getDeviceCount())
            properties = cupy.cuda.runtime.getDeviceProperties(cupy.cuda.runtime.getDevice())
        except (RuntimeError, OSError) as error:
            raise InputError(
                f'solver.engine: "gpu" finds no card ({reason_of(error)}); check the driver and '
                'CUDA_VISIBLE_DEVICES, or use "local"'
            ) from None
        self.name: str = properties["name"].decode()
        self.threads: int = min(_THREADS, properties["maxThreadsPerBlock"])
        self._modules: dict[Hashable, Any] = {}
        self._kernels: dict[Hashable, Any] = {}
        self._constants: dict[Hashable, Array] = {}
        self._copies: dict[int, dict[Hashable, Any]] = {}

    def free_bytes(self) -> int:
        self.release()
        return int(self.cupy.cuda.runtime.memGetInfo()[0])

    def release(self) -> None:
        """Give back the memory that CuPy keeps for later arrays."""
        self.cupy.get_default_memory_pool().free_all_blocks()

    def wait(self) -> None:
        self.cupy.cuda.runtime.deviceSynchronize()

    def zeros(self, *shape: int, dtype: DTypeLike = complex) -> Array:
        return self._allocate(self.cupy.zeros, shape, dtype)

    def empty(self, *shape: int, dtype: DTypeLike = complex) -> Array:
        return self._allocate(self.cupy.empty, shape, dtype)

    def upload(self, values: Any, dtype: DTypeLike = None) -> Array:
        with np.errstate(over="ignore"):  # Screening keeps such numbers from single precision.
            own = np.ascontiguousarray(values, dtype)
        return self._allocate(self.cupy.asarray, own)

    def constant(self, values: NDArray[Any], dtype: DTypeLike) -> Array:
        """Upload numbers that kernels only read. Small ones are kept, as most of them recur."""
        if values.nbytes > _CONSTANT_BYTES:
            return self.upload(values, dtype)
        if (key := (values.tobytes(), values.dtype, np.dtype(dtype))) not in self._constants:
            if len(self._constants) >= _MOST_CONSTANTS:
                self._constants.clear()
            self._constants[key] = self.upload(values, dtype)
        return self._constants[key]

    def holds(self, array: NDArray[Any] | Array) -> bool:
        return isinstance(array, self.cupy.ndarray)

    def kept(self, owner: object, key: Hashable, make: Callable[[], T]) -> T:
        """Make something once, and keep it for as long as its owner on the host lives.

        It must not refer to that owner.
        """
        if (own := self._copies.get(id(owner))) is None:
            own = self._copies[id(owner)] = {}
            finalize(owner, self._copies.pop, id(owner))
        if key not in own:
            own[key] = make()
        return own[key]

    def launch(
        self,
        name: str,
        precision: Precision,
        blocks: Sequence[int],
        *arguments: Array | float,
        macros: Mapping[str, int] = MappingProxyType({}),
    ) -> None:
        """Start the kernel with a name like "file.kernel". It is compiled when it is first used."""
        if not all(blocks):
            return
        if (key := (name, precision.name, *macros.items())) not in self._kernels:
            file, kernel = name.split(".")
            if (module := (file, *key[1:])) not in self._modules:
                code = kernel_text(file, precision, self.threads, **macros)
                self._modules[module] = self.cupy.RawModule(code=code, options=("-std=c++17",))
            self._kernels[key] = self._modules[module].get_function(kernel)
        given = [
            own if (kind := _SCALARS.get(type(own))) is None else kind(own) for own in arguments
        ]
        self._kernels[key](tuple(blocks), (self.threads,), tuple(given))

    def _allocate(self, make: Callable[..., Array], *arguments: object) -> Array:
        try:
            return make(*arguments)
        except self.cupy.cuda.memory.OutOfMemoryError as error:
            raise CalculationError(
                f"the card is out of memory ({reason_of(error)}); free it, or resume from the last "
                'checkpoint with solver.engine = "local"'
            ) from None


def as_stack(x: Array, is_shared: bool = False) -> tuple[Array, int, int]:
    """Return the arguments that a kernel takes for a stack. A shared one has just one vector."""
    if not x.flags.c_contiguous or x.dtype.char not in "FD":
        raise TypeError("a vector must be complex, and lie in one piece")
    return x, x.dtype.itemsize, 0 if is_shared else x.shape[-1]


def reason_of(error: Exception) -> str:
    """CuPy's messages may have several lines, framed by a rule."""
    lines = (line.strip() for line in str(error).splitlines())
    return next((line for line in lines if line.strip("=")), type(error).__name__).rstrip(".")
