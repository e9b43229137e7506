"""Sphinx's settings for ``make docs``.

The source folder is the top of the checkout, so README.md is the home page, and a relative link
means the same on the site as on a git host.
"""

import sys
from pathlib import Path

import optopo

sys.path.insert(0, str(Path(__file__).parent))

project = "optopo"
release = optopo.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    # These three lie beside this file.
    "generated_pages",
    "mathml",
    "plain_markdown",
]

root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md"]
exclude_patterns = [".*", "build"]

# The sidebar, by the pages' names in docs/. A page that is missing here fails the build.
navigation = {
    "Guides": ["planning", "research"],
    "Tasks": [
        "importing", "generating", "methods", "certificates", "reports", "stress", "comparing",
        "campaigns", "plugins", "milp", "online", "paper",
    ],
    "Background": ["model", "algorithms", "benchmarks", "glossary"],
    "Reference": ["commands", "python", "api", "formats", "suites", "systems"],
    "Development": ["../CONTRIBUTING", "architecture"],
}  # fmt: skip

myst_enable_extensions = ["deflist", "dollarmath", "html_image"]
myst_heading_anchors = 4

default_role = "py:obj"  # a name in single backticks links to its entry
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False  # parameters that share a description stay on one line
python_maximum_signature_line_length = 88
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"optopo {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
html_copy_source = False
html_show_copyright = False
