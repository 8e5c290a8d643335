"""The site: `sphinx-build -W docs site`. The pages are plain Markdown, which this file only adds to."""

import re
import sys
from importlib.metadata import version as installed_version
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).with_name("_site")))

project = "fireopt"
release = installed_version("fireopt")
html_title = f"fireopt {release}"
html_theme = "furo"
html_show_copyright = False
html_static_path = ["_site/static"]
html_css_files = ["site.css"]
exclude_patterns = ["_site", "**/.ipynb_checkpoints"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline", "reference"]

myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 3
# The lessons are stored with their outputs, and the tests run them.
nb_execution_mode = "off"

default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
autodoc_preserve_defaults = True
python_use_unqualified_type_names = True
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"


def _for_the_site(text: str) -> str:
    """The README is the front page, and a fence's file name becomes its caption."""
    text = re.sub(r"\]\((?:\.\./)+README\.md", "](/index.md", text)
    text = re.sub(r"(?m)^```(\w+) +(\S+)$", r"```{code-block} \1\n:caption: \2\n", text)
    return re.sub(r"(?m)^```(\{code-block\} )?csv$", r"```\1text", text)


def _without_folder_links(text: str, folder: Path) -> str:
    """A site can offer a file for download, but not a folder."""
    return re.sub(r"\[([^]]+)\]\(([^)#]+)\)", lambda m: m[1] if (folder / m[2]).is_dir() else m[0], text)


def _read(app: Any, page: str, source: list[str]) -> None:
    if page == "index":
        readme = Path(app.srcdir).with_name("README.md").read_text(encoding="utf-8")
        readme = readme.replace("](CHANGELOG.md)", "](docs/changelog.md)")
        source[0] = re.sub(r"\]\((?!https?:|#)(docs/)?", lambda m: "](" if m[1] else "](../", readme) + _menu(
            source[0]
        )
    elif page == "lessons/README":
        source[0] += "\n```{toctree}\n:hidden:\n:glob:\n\n[0-9]*\nanswers\n```\n"
    elif page == "lessons/answers":
        source[0] += "\n```{toctree}\n:hidden:\n:glob:\n\nanswers/*\n```\n"
    if (path := app.env.doc2path(page)).suffix == ".md":
        source[0] = _for_the_site(_without_folder_links(source[0], path.parent))


def _menu(contents: str) -> str:
    """The sidebar, from the headings and links of index.md."""
    menu = ""
    for caption, entries in re.findall(r"(?m)^## (.+)\n([^#]+)", contents):
        pages = "\n".join(
            f"{title} <{page}>" for title, page in re.findall(r"- \[(.+?)\]\((.+?)\.\w+\)", entries)
        )
        menu += f"\n```{{toctree}}\n:hidden:\n:caption: {caption.replace('`', '')}\n\n{pages}\n```\n"
    return menu


def setup(app: Any) -> None:
    app.connect("source-read", _read)
