"""The rules of delimited text, one line at a time: comments, quotes and separators."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from modmap_tasks.io.formats.decoding import LONGEST_LINE

# As a separator, this stands for any run of spaces and tabs.
BLANKS = " "
ARROW = re.compile(r"<?-{1,2}>|=>|[→↔]|(?<= )--(?= )")
# What the consoles of databases print below a table.
FOOTER = r"\(\d+ rows?(?: affected)?\)"
_DICT_WEIGHT = re.compile(r"['\"]weight['\"]: *(?:np\.\w+\()?([^,})]+)")


class OpenQuoteError(Exception):
    """A quoted field has no proper end."""


@dataclass(frozen=True)
class Dialect:
    """How a file is written. Its rows start after `skip` lines.

    `header` is the header's line, which recurs where files were joined. With `numeric`, rows start
    with a number, so any line that starts with # or % is a comment. With `dicts`, rows end in the
    attributes that NetworkX writes. `prefixes` keep the ids of the first two columns apart. In
    `untidy` rows, an arrow can stand for the separator, and a semicolon can end the line.
    """

    separator: str
    encoding: str | None = None
    skip: int = 0
    header: str = ""
    numeric: bool = False
    dicts: bool = False
    prefixes: tuple[str, ...] = ()
    untidy: tuple[str, ...] = ()

    def tidied(self, line: str) -> str:
        if "semicolon" in self.untidy:
            line = line.rstrip().removesuffix(";")
        if "arrow" in self.untidy:
            line = ARROW.sub("\t", line)
        return without_dict(line) if self.dicts else line


def is_marked(line: str) -> bool:
    """Whether a line starts as a comment does, and not with a spreadsheet's error such as #N/A."""
    line = line.lstrip(" ")
    if line.startswith("("):
        return re.match(FOOTER, line) is not None
    return line.startswith(("#", "%", "//")) and not re.match(r"#(N/A|[A-Z/0]+[!?])", line)


def is_comment(line: str, separator: str) -> bool:
    """Whether a line is surely a comment: `#python` may well be an id."""
    return re.match(comment_start(separator), line.lstrip(" ") + "\n") is not None


def comment_start(separator: str) -> str:
    return FOOTER + r"|(?:[#%]|//)[ #%!=*\n-]|%[A-Za-z]" + (r"|[#%]\t" if separator != "\t" else "")


def split(line: str, separator: str, following: Iterator[str] | None = None) -> list[str]:
    """The fields of a line. A quoted field can go on in the `following` lines."""
    if separator == BLANKS:
        line = line.lstrip(" \t")
    if '"' not in line:
        if separator == BLANKS:
            return list(filter(None, line.replace("\t", " ").split(" ")))
        return [cell.strip(" \t") for cell in line.split(separator)]
    field, unclosed = _patterns(separator)
    cells: list[str] = []
    position = 0
    while True:
        match = field.match(line, position)
        assert match is not None
        if match["plain"] is not None and following is not None and unclosed.match(line, position):
            line, position = _until_closed(line[position:], following), 0
            match = field.match(line)
            if match is None or match["plain"] is not None:
                raise OpenQuoteError
        if match["doubled"] is not None:
            cell = match["doubled"].replace('""', '"')
        elif match["escaped"] is not None:
            cell = re.sub(r'\\(["\\])', r"\1", match["escaped"])
        else:
            cell = match["plain"]
        cells.append(cell.strip(" \t"))
        position = match.end()
        if not match["end"] or (separator == BLANKS and position == len(line)):
            return cells


def without_dict(line: str) -> str:
    """A line of NetworkX's with its weight in place of its attributes.

    >>> without_dict("a b {'weight': 2.5, 'day': 3}"), without_dict("a b {}")
    ('a b 2.5', 'a b 1')
    """
    start = line.find("{'") if "{'" in line else line.rfind("{}")
    weight = _DICT_WEIGHT.search(line, start)
    return line if start < 0 else line[:start] + (weight[1] if weight else "1")


def _until_closed(start: str, following: Iterator[str]) -> str:
    lines, length = [start], 0
    for line in following:
        lines.append(line)
        length += len(line) + 1
        if '"' in line.replace('""', ""):
            return "\n".join(lines)
        if length > LONGEST_LINE:
            break
    raise OpenQuoteError


@cache
def _patterns(separator: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    marks = r" \t" if separator == BLANKS else re.escape(separator)
    pad, repeat = ("", "+") if separator == BLANKS else (" *+", "")
    # Spark escapes quotes with a backslash, and spreadsheets double them.
    quoted = r'"(?P<doubled>(?:[^"]++|"")*+)"|"(?P<escaped>(?:[^"\\]++|\\.)*+)"'
    return (
        re.compile(rf"{pad}(?:(?:{quoted}){pad}|(?P<plain>[^{marks}]*+))(?P<end>[{marks}]{repeat}|\Z)", re.S),
        re.compile(rf'{pad}"(?:[^"]++|"")*+\Z'),
    )
