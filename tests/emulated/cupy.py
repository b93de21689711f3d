"""What the gpu engine uses of CuPy, on the CPU. The kernels' own text is compiled behind cuda.h.

As with CuPy, an array does not mix with NumPy's, and a new one holds no zeros unless asked to.
"""

import ctypes
import hashlib
import math
import operator
import os
import re
import subprocess
import tempfile
import weakref
from pathlib import Path
from types import SimpleNamespace

import numpy as np

__version__ = "emulated"
# Tests set these. Few threads in a block make a whole run quick.
card = SimpleNamespace(
    number=0, threads=2, memory=2**34, used=0, peak=0, downloaded=0, failure=None
)


class OutOfMemoryError(MemoryError):
    pass


def _own(value):
    if isinstance(value, np.ndarray):
        raise TypeError("an array of the host has met one of the card")
    if isinstance(value, tuple):
        return tuple(map(_own, value))
    return value._values if isinstance(value, ndarray) else value


def _on_card(function):
    return lambda *given, **named: ndarray(function(*map(_own, given), **named))


class ndarray:
    __array_ufunc__ = None

    def __init__(self, values):
        self._values = values = np.asarray(values)
        self.shape, self.dtype, self.size = values.shape, values.dtype, values.size
        self.flags = values.flags

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __len__(self):
        return len(self._values)

    def __iter__(self):
        return map(ndarray, self._values)

    def __setitem__(self, place, value):
        self._values[_own(place)] = _own(value)

    def get(self):
        card.downloaded += self._values.nbytes
        return self._values.copy()

    __getitem__, __abs__, __gt__, __eq__, __matmul__ = map(
        _on_card, (operator.getitem, abs, operator.gt, operator.eq, operator.matmul)
    )


for _name in ("any", "conj", "copy", "reshape", "swapaxes", "transpose", "view"):
    setattr(ndarray, _name, _on_card(getattr(np.ndarray, _name)))


def _count(size):
    card.used += size
    card.peak = max(card.peak, card.used)


def empty(shape, dtype):
    if card.used + (size := math.prod(shape) * np.dtype(dtype).itemsize) > card.memory:
        raise OutOfMemoryError(f"Out of memory allocating {size:,} bytes.")
    memory = np.full(size, 255, np.uint8)  # These bytes are a NaN in either precision.
    _count(size)
    weakref.finalize(memory, _count, -size)
    return ndarray(memory.view(dtype).reshape(shape))


def zeros(shape, dtype):
    array = empty(shape, dtype)
    array._values[...] = 0
    return array


def asarray(values):
    array = empty(values.shape, values.dtype)
    array._values[...] = values
    return array


class RawModule:
    def __init__(self, *, code, options):
        names = re.findall(r"^KERNEL (\w+)", code, re.M)
        text = Path(__file__).with_name("cuda.h").read_text() + code
        text += "".join(f"EXPORT({name})\n" for name in names)
        folder = Path(__file__).parents[2] / "build" / "emulated"
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / f"{hashlib.sha1(text.encode()).hexdigest()}.so"
        if not path.exists():
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                flags = [*options, "-O2", "-shared", "-fPIC", "-Wl,-Bsymbolic", "-fno-gnu-unique"]
                command = [os.environ.get("CXX", "g++"), *flags, "-xc++", "-", "-o", "own.so"]
                subprocess.run(command, input=text, text=True, cwd=scratch, check=True)
                Path(scratch, "own.so").replace(path)
        self._library = ctypes.CDLL(str(path))

    def get_function(self, name):
        launch, signature = (self._library[f"{kind}_{name}"] for kind in ("launch", "signature"))
        signature.restype = ctypes.c_char_p

        def kernel(grid, block, arguments):
            grid = (*grid, 1, 1)[:3]
            assert min(grid) > 0
            assert max(grid[1:]) < 2**16
            values = [_argument(own) for own in arguments]
            kinds = "".join("P" if own.dtype == np.uintp else own.dtype.char for own in values)
            assert kinds == signature().decode(), f"{name} takes other arguments"
            places = (ctypes.c_void_p * len(values))(*(own.ctypes.data for own in values))
            diverged = launch((ctypes.c_int * 3)(*grid), *block, places)
            assert not diverged, f"only some threads of {name} reached a barrier"

        return kernel


def _argument(value):
    if isinstance(value, ndarray):
        assert value.flags.c_contiguous
        return np.array(value._values.ctypes.data, np.uintp)
    assert isinstance(value, np.generic)
    return np.array(value)


def _device():
    if card.failure:
        raise RuntimeError(card.failure)
    return 0


def get_default_memory_pool():
    return SimpleNamespace(free_all_blocks=lambda: None)


def _properties(_):
    name = "Emulated" + f"-{card.number}" * bool(card.number)
    return {"name": name.encode(), "maxThreadsPerBlock": card.threads}


cuda = SimpleNamespace(
    memory=SimpleNamespace(OutOfMemoryError=OutOfMemoryError),
    runtime=SimpleNamespace(
        is_hip=False,
        getDevice=_device,
        getDeviceCount=lambda: 2,
        setDevice=lambda number: setattr(card, "number", number),
        getDeviceProperties=_properties,
        memGetInfo=lambda: (card.memory - card.used, card.memory),
        deviceSynchronize=lambda: None,
    ),
)
