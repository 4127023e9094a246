"""Exact, complete analysis of population models, checked by simulation.

The public names are listed in `__init__.pyi`, with those in `allee_sym.models`, `.papers` and `.plot`.
All else is private.
"""

import lazy_loader as _lazy_loader

from allee_sym._old_paths import answer_for_old_paths as _answer_for_old_paths

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
_answer_for_old_paths()
