"""From the kernels' Python functions to machine code, which is kept in the user's cache folder."""

from __future__ import annotations

import ctypes
import hashlib
import inspect
import os
import threading
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.resources import files
from typing import Any

import llvmlite
import numpy as np
from llvmlite import ir

from ringphase.backend import cache as disk
from ringphase.backend.arrays import NDArray
from ringphase.backend.cpu import processor
from ringphase.backend.cpu.lanes import FLOAT, I64, Int, Reals, code_of, spread, writing

MODULES = "aberth", "lbfgs", "products", "rician", "scattered", "strips", "words"
_compiling = threading.Lock()


def _takes_reals(function: Callable[..., object]) -> list[bool]:
    return [each.annotation == "Reals" for each in inspect.signature(function).parameters.values()]


def _written(module: Any, function: Callable[..., Int | None]) -> Any:
    if function.__name__ not in module.globals:
        kind = ir.FunctionType(I64, [FLOAT if is_real else I64 for is_real in _takes_reals(function)])
        made = ir.Function(module, kind, function.__name__)
        made.attributes.add("nounwind")
        outer = writing.set(builder := ir.IRBuilder(made.append_basic_block()))
        found = function(*(Reals(spread(each)) if each.type == FLOAT else Int(each) for each in made.args))
        builder.ret(code_of(found or 0))
        writing.reset(outer)
    return module.globals[function.__name__]


def subroutine(function: Callable[..., Int | None]) -> Callable[..., Int]:
    """A function of integers that is compiled once, and not copied into each of its callers."""
    return lambda *given: Int(writing.get().call(_written(writing.get().module, function), [*map(code_of, given)]))


def address_of(array: NDArray) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))  # a third of the time of NumPy's own way
    except (TypeError, ValueError):  # it is read-only, strided or empty
        return array.ctypes.data


class Kernel:
    """Called from Python, without the interpreter's lock. An array goes to an `Int` as its address."""

    def __init__(self, function: Callable[..., None]) -> None:
        self.function = function
        self._compiled: Callable[..., int] | None = None

    def __call__(self, *given: Any) -> None:
        if self._compiled is None:
            kinds = [ctypes.c_float if is_real else ctypes.c_int64 for is_real in _takes_reals(self.function)]
            address = _engine().get_function_address(self.function.__name__)
            self._compiled = ctypes.CFUNCTYPE(ctypes.c_int64, *kinds)(address)
        self._compiled(*[address_of(each) if type(each) is np.ndarray else each for each in given])


def _compile(binding: Any, machine: Any) -> bytes:
    module = ir.Module()
    for name in MODULES:
        for each in vars(import_module(f"{__package__}.{name}")).values():
            if isinstance(each, Kernel):
                _written(module, each.function)
    parsed = binding.parse_assembly(str(module))
    parsed.triple, parsed.data_layout = machine.triple, str(machine.target_data)
    parsed.verify()
    # The kernels are vectors already, so that these few passes give all the speed in a fraction of the usual time.
    passes = binding.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_instruction_combine_pass()
    passes.add_simplify_cfg_pass()
    passes.add_loop_rotate_pass()
    passes.run(parsed, binding.create_pass_builder(machine, binding.create_pipeline_tuning_options()))
    return machine.emit_object(parsed)


def _file_name(triple: str) -> str:
    """From all that the machine code depends on."""
    sources = sorted(each.read_bytes() for each in files(__package__).iterdir() if each.name.endswith(".py"))
    made_for = sources, triple, processor.NAME, processor.FEATURES, llvmlite.__version__
    return f"kernels-{hashlib.sha256(repr(made_for).encode()).hexdigest()[:32]}"


@cache
def _engine() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    binding.check_jit_execution()
    target = binding.Target.from_triple(binding.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    machine = target.create_target_machine(processor.NAME, processor.FEATURES, reloc=relocation, jit=True)
    if (code := disk.recall(name := _file_name(machine.triple))) is None:
        disk.keep(name, code := _compile(binding, machine))
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


@cache
def why_not_compiled() -> str | None:
    """The first call loads the kernels, and the first after an install compiles them."""
    if os.environ.get("RINGPHASE_NO_KERNELS"):
        return "RINGPHASE_NO_KERNELS is set"
    try:
        with _compiling:
            _engine()
    except Exception as error:  # whatever keeps LLVM from working here, the libraries can do the same work
        return f"{type(error).__name__}: {error}"
    return None


def can_run_on(array: object) -> bool:
    """Whether the kernels are compiled, and this is a host array in single precision."""
    return isinstance(array, np.ndarray) and array.dtype == np.complex64 and why_not_compiled() is None
