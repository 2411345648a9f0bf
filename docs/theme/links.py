"""MkDocs hooks for links that leave docs/, so that a page works in a clone and on the site."""

import logging
import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
OUTSIDE = re.compile(r"\[([^\]]+)\]\(\.\./([^)#]+)[^)]*\)")

log = logging.getLogger("mkdocs.hooks.links")


def on_files(files, config):
    """Offer the examples for download."""
    for path in [*ROOT.glob("examples/*.ipynb"), *ROOT.glob("examples/*.py")]:
        files.append(File.generated(config, f"examples/{path.name}", abs_src_path=str(path)))
    return files


def on_page_markdown(markdown, page, **_):
    """Point to those downloads. Other files are not on the site, so their links become text."""

    def rewrite(link):
        text, target = link.groups()
        if not (ROOT / target).exists():
            log.warning(f"{page.file.src_uri} links to {target}, which does not exist.")
        return f"[{text}]({target})" if target.startswith("examples/") else text

    is_top_level = "/" not in page.file.src_uri
    return OUTSIDE.sub(rewrite, markdown) if is_top_level else markdown
