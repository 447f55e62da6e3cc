"""Lets `python -m pdta` stand for `pdta`."""

from pdta.cli import main

main()
