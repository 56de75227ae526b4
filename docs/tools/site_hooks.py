"""MkDocs hooks: formulas become MathML, so that the site needs no script or font from elsewhere,
and the files of the repository that a page links to are copied into the site."""

import html
import logging
import posixpath
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
CODE = re.compile(r"<(code|math)\b.*?</\1>", re.DOTALL)
LINK = re.compile(r"(?<=\]\()[\w./-]+(?=[)#])")
# Where the converter's spacing differs from TeX's: bars and slashes, signs, and function names.
SPACING = {
    r'<mo(?: [^>]*stretchy="false"[^>]*)?>(&#x0(?:2016|007C|002F);|\|)</mo>': (
        r'<mo stretchy="false" lspace="0" rspace="0">\1</mo>'
    ),
    r"(&#x000(?:3D|28);</mo>)<mo>(&#x02212;)": r'\1<mo form="prefix">\2',
    r"(</m[in]><mi>)([a-z]{2,}</mi>)": r"\1&#x2009;\2",
    r"([a-z]{2})(</mi><m[in]>)": r"\1&#x2009;\2",
}
# A warning of this logger fails a strict build.
log = logging.getLogger("mkdocs.hooks")


def mathml(tex: str, display: str) -> str:
    markup = convert(tex, display=display)
    # The converter passes an unknown command on as text, and lets a brace stay open.
    text = "".join(
        ElementTree.fromstring(re.sub(r"&(?!#?\w+;)|<(?![/a-z])", "", markup)).itertext()
    )
    if unknown := re.search(r"\\[A-Za-z]+", text):
        raise ValueError(f"{unknown[0]} is unknown")
    if len(re.findall(r"(?<!\\){", tex)) != len(re.findall(r"(?<!\\)}", tex)):
        raise ValueError("its braces do not match")
    for pattern, spaced in SPACING.items():
        markup = re.sub(pattern, spaced, markup)
    return markup


def on_page_content(content: str, page: Any, **_: Any) -> str:
    def typeset(match: re.Match[str]) -> str:
        tag, tex = match[1], html.unescape(match[2]).strip()
        try:
            markup = mathml(tex, "block" if tag == "div" else "inline")
        except Exception as error:  # the converter's errors have no common base
            log.warning(f"{page.file.src_uri}: the formula {tex} does not convert: {error!r}")
            return match[0]
        return f'<{tag} class="formula">{markup}</{tag}>'

    content = FORMULA.sub(typeset, content)
    if stray := re.search(r".{0,40}\$.{0,40}", CODE.sub("", content)):
        log.warning(f"{page.file.src_uri}: a $ opens no formula in: {stray[0]}")
    return content


def copy_of(link: str, page: str) -> str | None:
    """Where the site keeps a linked file that is no page. As .txt, a browser shows it."""
    path = (ROOT / "docs" / page).parent.joinpath(link).resolve()
    is_served = path.is_relative_to(ROOT / "docs") and path.suffix in (".md", ".png", ".gif")
    if is_served or not path.is_file():
        return None
    return f"files/{path.relative_to(ROOT).as_posix()}.txt"


def on_files(files: Files, config: Any) -> None:
    for page in files.documentation_pages():
        for link in LINK.findall(page.content_string):
            if (copy := copy_of(link, page.src_uri)) and copy not in files.src_uris:
                source = ROOT / copy.removeprefix("files/").removesuffix(".txt")
                # The byte order mark tells the browser the encoding.
                files.append(
                    File.generated(config, copy, content=b"\xef\xbb\xbf" + source.read_bytes())
                )


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    def redirected(link: re.Match[str]) -> str:
        copy = copy_of(link[0], page.file.src_uri)
        return posixpath.relpath(copy, posixpath.dirname(page.file.src_uri)) if copy else link[0]

    return LINK.sub(redirected, markdown)
