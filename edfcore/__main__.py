"""Run the command line as ``python -m edfcore``."""

from edfcore.cli import run

if __name__ == "__main__":
    run()
