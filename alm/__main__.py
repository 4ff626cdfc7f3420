"""`python -m alm` is the command."""

from alm.command import main

main()
