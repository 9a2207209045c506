"""A MkDocs hook. A link that leads out of docs/ gets a copy of its file, as plain text.

So the same links work in the site and in a checkout, and one that leads nowhere fails the build.
"""

import os
import re
from pathlib import Path

from mkdocs.structure.files import File

_LINK = re.compile(r"(?<=\]\()\.\./[^)#]+(?=\))")


def _outside(page, link):
    """The file that a link names, from the project's root, if it lies outside docs/."""
    docs = Path(page.src_dir).resolve()
    target = (Path(page.abs_src_path).parent / link).resolve()
    if target.is_file() and not target.is_relative_to(docs):
        return target, f"files/{target.relative_to(docs.parent).as_posix()}.txt"
    return None


def on_files(files, config):
    for page in files.documentation_pages():
        for link in _LINK.findall(page.content_string):
            if (found := _outside(page, link)) and found[1] not in files.src_uris:
                # The byte order mark tells a browser that the text is UTF-8.
                text = found[0].read_text(encoding="utf-8").encode("utf-8-sig")
                files.append(File.generated(config, found[1], content=text))
    return files


def on_page_markdown(markdown, page, **_):
    def inside(match):
        if not (found := _outside(page.file, match[0])):
            return match[0]
        return Path(os.path.relpath(found[1], Path(page.file.src_uri).parent)).as_posix()

    return _LINK.sub(inside, markdown)
