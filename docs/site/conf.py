"""The manual as a site: ``make docs``.

The source is the repository's root, so that a relative link means the same here as on a Git host.
"""

import sys
from pathlib import Path

import edfcore

sys.path.insert(0, str(Path(__file__).parent))

project = "edfcore"
release = edfcore.__version__

root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/reference/*.rst", "contrib/*/README.md"]
exclude_patterns = [".*", "build"]
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "manual_formulas",
    "manual_pages",
    "manual_reference",
    "manual_types",
]

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4

default_role = "py:obj"  # `name` in a docstring links to that name, if it is public
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "signature"
napoleon_google_docstring = False
napoleon_use_param = False
napoleon_use_rtype = False
python_maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"edfcore {release}"
html_math_renderer = "mathml"
html_static_path = ["manual.css"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
