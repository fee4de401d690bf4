"""Sphinx settings."""

import os

import mne_csc

if "MNE_CSC_DATA" in os.environ:  # spares the tutorials their download
    os.environ.setdefault("MNE_DATASETS_EEGBCI_PATH", os.environ["MNE_CSC_DATA"])

project = "mne-csc"
release = mne_csc.__version__
html_title = project
html_show_copyright = False
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
html_theme = "pydata_sphinx_theme"
html_theme_options = {"header_links_before_dropdown": 3}
templates_path = ["templates"]
exclude_patterns = ["templates"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 2
autodoc_typehints = "none"
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "gallery",
    "within_subsection_order": "FileNameSortKey",
    "ignore_repr_types": r"matplotlib|list|tuple|RawArray",
    "download_all_examples": False,
    "write_computation_times": False,
}
