"""Reading a report as a browser would."""

from html.parser import HTMLParser
from pathlib import Path


class ParsedPage(HTMLParser):
    """`text` is what a reader sees, `rows` the cells of every table, `tags` each element."""

    def __init__(self, source):
        super().__init__()
        self.tags, self.rows, self.text, self.command, self._open = [], [], "", "", []
        self.feed(source)
        assert not self._open

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if tag not in ("meta", "img"):
            self._open.append(tag)
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        assert self._open.pop() == tag

    def handle_data(self, data):
        if "style" not in self._open:
            self.text += data + "\n"
        if "pre" in self._open:
            self.command += data
        if "tr" in self._open:
            self.rows[-1][-1] += data

    def all(self, name):
        """The attributes of each element of that name."""
        return [attributes for tag, attributes in self.tags if tag == name]


def read_page(path):
    return ParsedPage(Path(path).read_text(encoding="utf-8"))
