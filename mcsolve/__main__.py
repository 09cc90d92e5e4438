"""`python -m mcsolve`."""

from mcsolve.cli.app import main

main()
