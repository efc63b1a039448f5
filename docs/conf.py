"""Sphinx's settings, for `make docs`."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import rcof

project, release = "rcof", rcof.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", f"rcof {release}"
html_show_copyright = html_copy_source = False
html_static_path = html_css_files = ["site.css"]
html_math_renderer = "mathml"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # which would make a dash of --option

default_role = "code"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = napoleon_attr_annotations = False


def _as_mathml(writer: HTML5Translator, node: nodes.Element) -> None:
    """At build time, so that the site needs no script and no network to show its equations."""
    # In a group of its own, a bar does not grow to the height of the whole line.
    latex = re.sub(r"\\r[vV]ert", r"\g<0>}", re.sub(r"\\l[vV]ert", r"{\g<0>", node.astext()))
    if isinstance(node, nodes.math):
        writer.body.append(convert(latex))
    else:
        writer.body.append(f'<div class="math-wrapper">{convert(latex, display="block")}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_as_mathml, None), (_as_mathml, None))
