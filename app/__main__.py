"""Lets `python -m faultrates` stand for the command."""

from faultrates.cli import main

if __name__ == "__main__":
    main()
