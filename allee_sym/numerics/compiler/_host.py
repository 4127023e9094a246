"""Turn LLVM's text into machine code for this processor."""

import ctypes
import math
import sys
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import Any

import llvmlite.binding as llvm

from allee_sym.algebra.runtime import checkpoint, seconds_left
from allee_sym.numerics.compiler._operations import LIBRARY_FUNCTIONS

_PASSES = ("always_inliner", "sroa", "simplify_cfg")  # more would double the time to compile, and gain nothing
_in_llvm = threading.Lock()  # its context is shared
_POLL_SECONDS = 0.1


@cache
def _features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


@cache
def vector_width() -> int:
    """Return how many doubles the processor's widest vectors hold."""
    features = _features().split(",")
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


@cache
def can_compile() -> bool:
    """Some systems forbid writing machine code, and on some LLVM must be told where the C maths library is."""
    try:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        llvm.check_jit_execution()
        library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
        for name in (*LIBRARY_FUNCTIONS, "pow", "floor", "ceil"):
            llvm.add_symbol(name, ctypes.cast(getattr(library, name), ctypes.c_void_p).value)
    except (OSError, RuntimeError, AttributeError):
        return False
    return True


def machine_code(source: str) -> Any:
    """LLVM cannot be interrupted, so under a time limit it works on a thread that can be left to finish alone."""

    def work() -> Any:
        with _in_llvm:
            return _engine(source)

    if seconds_left() == math.inf:
        return work()
    checkpoint()
    pool = ThreadPoolExecutor(1)
    future = pool.submit(work)
    pool.shutdown(wait=False)
    while not wait([future], _POLL_SECONDS).done:
        checkpoint()
    return future.result()


def _engine(source: str) -> Any:
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(cpu=llvm.get_host_cpu_name(), features=_features(), opt=2, jit=True)
    module = llvm.parse_assembly(source)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    passes = llvm.create_new_module_pass_manager()
    for name in _PASSES:
        getattr(passes, f"add_{name}_pass")()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine
