"""The README and the docs, as a source of commands."""

import re

from harness import ROOT

README = ROOT / "README.md"
DOCS = ROOT / "docs"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text(), re.M | re.S)
