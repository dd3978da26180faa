"""Run the command line as ``python -m edfcore``."""

from edfcore.cli import main

if __name__ == "__main__":
    main(prog_name="edfcore")
