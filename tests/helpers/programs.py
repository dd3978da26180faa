"""Running a program in a process of its own, without importing edfcore again for each."""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path


def run_program(path, *arguments, cwd="."):
    """Run a Python file as ``__main__``, and return a `subprocess.CompletedProcess` with text.

    Its process is forked from one that has imported edfcore and called nothing. So a test of the
    import itself, or of a variable that is read then, needs `subprocess` instead.
    """
    command, cwd = [str(Path(path).resolve()), *map(str, arguments)], Path(cwd).resolve()
    if "forkserver" not in multiprocessing.get_all_start_methods():
        command = [sys.executable, "-X", "utf8", *command]
        return subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["edfcore"])
    with tempfile.TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("stdout", "stderr")]
        process = context.Process(target=_as_main, args=(command, cwd, outputs))
        process.start()
        process.join()
        texts = [output.read_text("utf-8") for output in outputs]
    return subprocess.CompletedProcess(command, process.exitcode, *texts)


def _as_main(command, cwd, outputs):
    for stream, output in zip((sys.stdout, sys.stderr), outputs, strict=True):
        stream.reconfigure(encoding="utf-8")
        with output.open("wb") as file:
            os.dup2(file.fileno(), stream.fileno())
    os.chdir(cwd)
    sys.argv = command
    runpy.run_path(command[0], run_name="__main__")
