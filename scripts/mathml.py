"""A hook for MkDocs: typesets equations as MathML, so that a page needs no script or network."""

import html
import re

from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError

# As pymdownx.arithmatex marks one. Punctuation after it goes inside, so as never to begin a line.
EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>([.,:;)]*)', re.S)
# The pages use signs to be legible as plain files, but the converter takes these for letters.
SIGNS = str.maketrans({"≥": r"\ge ", "≤": r"\le ", "±": r"\pm ", "‖": r"\|", "Δ": r"\mathrm{Δ}"})
# Bars and slashes, which a browser would space as it does a plus.
TIGHT = re.compile(r"<mo(?=[^>]*>&#x0(?:007C|2016|002F);)")


def on_page_content(content: str, **_: object) -> str:
    return EQUATION.sub(lambda found: typeset(*found.groups()), content)


def typeset(tag: str, latex: str, punctuation: str) -> str:
    latex = html.unescape(latex).translate(SIGNS)
    mathml = convert(latex, display="block" if tag == "div" else "inline")
    if "\\" in mathml:
        raise PluginError(f"an unknown command in the equation {latex}")
    mathml = TIGHT.sub('<mo lspace="0" rspace="0"', mathml)
    return f'<{tag} class="arithmatex">{mathml}{punctuation}</{tag}>'
