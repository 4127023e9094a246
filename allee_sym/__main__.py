"""Lets `python -m allee_sym` stand in for the `allee-sym` command."""

from allee_sym.cli import main

raise SystemExit(main())
