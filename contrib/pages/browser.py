"""Pages in headless Chromium. Each lies in a frame, since no window is as narrow as a phone."""

import json
import os
import re
import shutil
import subprocess
from collections.abc import Iterable
from html import escape, unescape
from pathlib import Path
from tempfile import TemporaryDirectory

_TALLEST = 12_000  # pixels of a screenshot
_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--hide-scrollbars",
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


def find() -> str:
    """The browser's program."""
    for name in ("chromium", "chromium-browser", "google-chrome"):
        if path := shutil.which(name):
            return path
    raise SystemExit("This check needs Chromium. On Debian: apt-get install chromium")


def measure(page: str, widths: Iterable[int]) -> dict[int, dict]:
    """The page's height and its faults at each width."""
    script = Path(__file__).with_name("measure.js").read_text("utf-8")
    frames = "".join(_frame(page, width, 800) for width in widths)
    dumped = _run(f"<script>{script}</script>{frames}", "--dump-dom")
    found = re.search(r'<pre id="faults">(.*)</pre>', dumped, re.DOTALL)
    if not found:
        raise SystemExit("The browser did not finish measuring the page.")
    return {int(width): each for width, each in json.loads(unescape(found[1])).items()}


def photograph(page: str, width: int, height: int, path: Path) -> None:
    """Write a screenshot of the page as it first opens."""
    height = min(height, _TALLEST)
    size = f"--window-size={width},{height + 150}"  # the window's own bars take some
    _run(_frame(page, width, height), size, f"--screenshot={path.resolve()}")


def _frame(page: str, width: int, height: int) -> str:
    size = f"display: block; border: 0; width: {width}px; height: {height}px"
    return f'<iframe name="{width}" style="{size}" srcdoc="{escape(page)}"></iframe>'


def _run(body: str, *flags: str) -> str:
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # for whom it has no sandbox
    with TemporaryDirectory() as folder:
        path = Path(folder, "frames.html")
        path.write_text(
            f'<!DOCTYPE html><meta charset="utf-8"><body style="margin: 0">{body}', "utf-8"
        )
        own = [f"--user-data-dir={folder}", *["--no-sandbox"] * is_root]
        command = [find(), *_FLAGS, *own, *flags, path.as_uri()]
        done = subprocess.run(
            command, capture_output=True, encoding="utf-8", timeout=300, check=True
        )
    return done.stdout
