"""The manual as a site that needs no network. See CONTRIBUTING.md for the command."""

import trimestra

project, release = "Trimestra", trimestra.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
# The source folder is the checkout, so that links to the README work here as they do in git.
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "docs/*.rst"]
root_doc = "docs/index"
default_role = "code"
myst_heading_anchors = 3
autodoc_typehints = "none"
napoleon_use_ivar = True
# Pygments has no colours for CSV.
suppress_warnings = ["misc.highlighting_failure"]
html_theme, html_title = "furo", "Trimestra"
html_show_copyright = html_copy_source = False
