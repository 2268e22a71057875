"""Read MathML and pages back, as a person would see them."""

from html.parser import HTMLParser
from xml.etree import ElementTree

_SIGNS = {"−": "-", "⋅": "*", "×": "*", "≤": "<=", "≥": ">=", "≠": "!=", "ln": "log", "π": "pi"}


def read(markup):
    """As a typed formula. Rows are invisible, so they add no brackets."""
    return _read(ElementTree.fromstring(f"<mrow>{markup}</mrow>"))


def _read(element):
    parts = [_read(child) for child in element]
    if element.tag == "mspace":
        return "*"
    if element.tag == "mfrac":
        return "(({})/({}))".format(*parts)
    if element.tag == "msup":
        return "{}^({})".format(*parts)
    if element.tag == "msqrt":
        return f"sqrt({parts[0]})"
    if element.tag in ("msub", "munder"):
        return "{}_{{{}}}".format(*parts)
    if element.tag == "msubsup":
        return "{}[{}, {}]".format(*parts)
    if element.tag == "mtr":
        return " ".join(parts) + ";"
    if parts[:1] == ["|"]:
        return f"abs({''.join(parts[1:-1])})"
    text = (element.text or "").replace("\xa0", " ")
    return _SIGNS.get(text, text) + "".join(parts)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self._texts = [], [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self._texts).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for key, value in attrs if key in ("src", "href")]

    def handle_data(self, data):
        self._texts.append(data)
