"""Runs the command as ``python -m senone``."""

from senone.commands import main

main()
