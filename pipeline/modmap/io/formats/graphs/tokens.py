"""A cursor over the tokens of a text, for the parsers of GML and DOT."""

import re

from modmap_tasks.errors import InputError


class Tokens:
    """`pattern` skips what means nothing, and names each token's kind by a group.

    At the end of the text, `kind` is None.
    """

    def __init__(self, text: str, pattern: re.Pattern[str], place: str) -> None:
        self.text, self.place, self._pattern = text, place, pattern
        self.kind: str | None = None
        self.value = ""
        self.start = self.stop = self._counted = 0
        self._line = 1
        self.take()

    @property
    def line(self) -> int:
        self._line += self.text.count("\n", self._counted, self.start)
        self._counted = self.start
        return self._line

    def take(self) -> str:
        """The present token; the next one takes its place."""
        value, match = self.value, self._pattern.match(self.text, self.stop)
        assert match is not None
        self.kind, self.stop = match.lastgroup, match.end()
        self.value, self.start = (match[self.kind], match.start(self.kind)) if self.kind else ("", self.stop)
        return value

    def skip(self, mark: str) -> bool:
        """Take this punctuation if it comes next."""
        found = self.kind == "mark" and self.value == mark
        if found:
            self.take()
        return found

    def unexpected(self, wanted: str) -> InputError:
        found = repr(self.value[:40]) if self.kind else "the end of the file"
        return InputError(f"{self.place}, line {self.line}: expected {wanted}, but found {found}")
