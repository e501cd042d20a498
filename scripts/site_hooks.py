"""What MkDocs needs to build pages that are written to be read in the repository too.

A link may leave docs/. Its target then joins the site under clone/, and the link is pointed there. A link to
nothing is left as it is, for MkDocs to report. Formulas become MathML, which a browser sets with no script.
"""

import html
import os
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

CLONE = "clone"
LINK = re.compile(r"""(?:(?<=\]\()|(?<=src="))(?!\w+:|/)[^\s)"#]+""")
# As pymdownx.arithmatex leaves a formula: between \( and \), or between \[ and \].
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
LANGUAGES = {"": "text", ".cff": "yaml", ".csv": "text", ".py": "python", ".toml": "toml", ".yml": "yaml"}

log = get_plugin_logger("site_hooks")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    docs = Path(config.docs_dir).resolve()

    def relink(text: str, source: Path) -> str:
        here = Path(_place(source, docs)).parent

        def moved(link: re.Match[str]) -> str:
            target = (source.parent / link[0]).resolve()
            if not target.exists() or docs.parent not in target.parents:
                return link[0]
            if files.get_file_from_path(_place(target, docs)) is None:
                add(target)
            return os.path.relpath(_place(target, docs), here)

        return LINK.sub(moved, text)

    def add(target: Path) -> None:
        place = _place(target, docs)
        if not place.endswith(".md"):
            files.append(File.generated(config, place, abs_src_path=str(target)))
            return
        page = File.generated(config, place, content="")
        files.append(page)  # before its own links are followed, since they may lead back to it
        text = _as_markdown(target, docs.parent)
        page.content_string = text if target.is_file() and target.suffix != ".md" else relink(text, target)

    for page in files.documentation_pages():
        page.content_string = relink(page.content_string, docs / page.src_uri)
    return files


def on_page_content(content: str, page: Page, **_: Any) -> str:
    def typeset(formula: re.Match[str]) -> str:
        mathml = convert(html.unescape(formula[2]), display="block" if formula[1] == "div" else "inline")
        if unknown := re.search(r"\\[a-zA-Z]+", mathml):
            log.warning(f"{page.file.src_uri} has a formula with the unknown command {unknown[0]}")
        return mathml

    return FORMULA.sub(typeset, content)


def _place(path: Path, docs: Path) -> str:
    """Where a file or a folder of the repository lies among the site's sources."""
    if docs in path.parents:
        return path.relative_to(docs).as_posix()
    name = f"{CLONE}/{path.relative_to(docs.parent).as_posix()}"
    if path.is_dir():
        return f"{name}/index.md"
    return f"{name}.md" if path.suffix in LANGUAGES else name


def _as_markdown(path: Path, root: Path) -> str:
    title = f"# {path.relative_to(root).as_posix()}\n\n"
    if path.is_dir():
        names = sorted(each.name for each in path.iterdir() if each.is_file())
        return title + "".join(f"- [`{name}`]({path.name}/{name})\n" for name in names)
    text = path.read_text(encoding="utf-8")
    return text if path.suffix == ".md" else f"{title}````{LANGUAGES[path.suffix]}\n{text}\n````\n"
