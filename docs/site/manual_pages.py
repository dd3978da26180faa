"""Navigation and links for pages that are plain Markdown, with no directives of Sphinx's."""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

from edfcore.contract.members import PARTS
from manual_reference import pages, plugin_pages


def _children(root: Path, page: str, text: str) -> list[str]:
    """The entries under a page in the navigation."""
    if page == "README":  # the rows of its table of pages
        rows = re.findall(r"^\| \[(.+?)\]\((docs/\w+)\.md\)", text, re.MULTILINE)
        return [f"{title} </{path}>" for title, path in rows]
    if page == "docs/api":
        return [f"reference/{name}" for name in pages()]
    if page == "docs/plugin_reference":
        readmes = sorted(root.glob("contrib/*/README.md"))
        examples = [f"/contrib/{readme.parent.name}/README" for readme in readmes]
        return [*(f"reference/{name}" for name in plugin_pages()), *examples]
    return []


def _relink_folders(folder: Path, text: str) -> str:
    """A link to a folder leads to its README. Without one, the site has only the link's text."""

    def relink(link: re.Match[str]) -> str:
        label, path, anchor = link.groups()
        if (folder / path / "README.md").exists():
            return f"[{label}]({path.rstrip('/')}/README.md{anchor})"
        return label if (folder / path).is_dir() else link[0]

    return re.sub(r"\[([^\]]+)\]\(([\w./-]+)((?:#[\w-]+)?)\)", relink, text)


def _relink_parts(text: str) -> str:
    """A link to the source of a part of the optional members leads to the page made from it."""
    for part in PARTS:
        source = f"../{part.__module__.replace('.', '/')}.py"
        text = text.replace(f"({source})", f"(reference/{part.__name__.lower()}.rst)")
    return text


def _prepare(app: Sphinx, page: str, source: list[str]) -> None:
    path = Path(app.env.doc2path(page))
    if path.suffix != ".md":
        return
    text = _relink_parts(_relink_folders(path.parent, source[0]))
    if children := _children(Path(app.srcdir), page, text):
        option = ":maxdepth: 1" if page == "docs/api" else ":hidden:"
        text += "\n".join(["\n```{toctree}", option, "", *children, "```\n"])
    source[0] = text


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.name == "html":
        shutil.copyfile(app.outdir / "README.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", _prepare)
    app.connect("build-finished", _add_index)
