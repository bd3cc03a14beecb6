"""Tell a file's format from its content, whatever its name, and read it into a grid."""

import re

from ..errors import SourceError
from .archives import unpacked
from .decoding import to_utf8
from .delimited import read_delimited
from .documents import read_json
from .grid import Grid
from .headings import Vocabulary
from .settings import FileSettings

_REFUSED = {
    b"\xd0\xcf\x11\xe0": "it is an old Excel file, or a workbook with a password. Save it as plain xlsx or CSV.",
    b"%PDF": "it is a PDF. Export the table as CSV.",
    b"SQLite format 3": "it is a database. Export the table as CSV.",
}
_JSON = re.compile(rb"(?:\s|//[^\n]*)*+(?:\{\s*(?:[\"}']|$)|\[\s*(?:[\[\]{\"]|$|null|-?[\d.eE+-]+\s*[,\]]))")
_MARKUP = re.compile(rb"\s*<[?!a-zA-Z]")
_HTML = re.compile(rb"<(?:!doctype\s+html|html|head|body|table)\b", re.IGNORECASE)
_XML_BELOW_TEXT = re.compile(rb'[^<"]*(?:<!--.*?-->[^<"]*)*<(?:\?xml|rss|bugzilla|mantis|issues)\b', re.DOTALL)
_FENCE = re.compile(rb"\s*```[^\n]*")


def read_grid(data: bytes, settings: FileSettings, vocabulary: Vocabulary | None = None) -> Grid:
    vocabulary = vocabulary or Vocabulary(settings.columns)
    data = unpacked(data)
    for magic, refusal in _REFUSED.items():
        if data.startswith(magic):
            raise SourceError(refusal)
    # The readers of the rarer formats are imported on use: openpyxl alone takes longer than reading most files.
    if data.startswith(b"PK\x03\x04"):
        from .workbook import read_workbook

        return read_workbook(data, vocabulary, settings.sheet)
    if settings.sheet is not None:
        raise SourceError("it is not an xlsx workbook, so `sheet` (`--sheet`) does not apply. Remove it.")
    if data.startswith(b"PAR1"):
        from .parquet import read_parquet

        return read_parquet(data, vocabulary)
    text, guessed = to_utf8(data, settings.encoding)
    code_page = "Windows-1252"
    if guessed and _JSON.match(text) and _breaks_json(data):
        text, code_page = to_utf8(data, "cp932")[0], "Shift JIS"
    grid = _read_text(_unfenced(text), vocabulary, settings)
    grid.code_page = code_page if guessed else None
    return grid


def _read_text(text: bytes, vocabulary: Vocabulary, settings: FileSettings) -> Grid:
    if _JSON.match(text):
        return read_json(text, vocabulary)
    if not _MARKUP.match(text):
        if _XML_BELOW_TEXT.match(text, 0, 5000):
            raise SourceError(
                "it is XML with other text above it, as when a browser's view of XML is copied, and such a copy may "
                'not be whole. Save the XML itself, with "Save page as" or by downloading its address.'
            )
        return read_delimited(text, vocabulary, settings.decimal)
    if _HTML.search(text, 0, 2000) and not re.search(rb"<(bugzilla|rss|mantis)", text[:2000]):
        raise SourceError("it is a web page, perhaps the tracker's login page. Log in, and export it again as CSV.")
    from .markup import read_xml

    return read_xml(text, vocabulary)


def _breaks_json(data: bytes) -> bool:
    """Whether this is Shift JIS, where the second byte of a letter can be a backslash that escapes nothing."""
    try:
        data.decode("cp932")
    except UnicodeDecodeError:
        return False
    return bool(re.search(rb'[\x81-\xfc]\\(?![\\/bfnrtu"])', data))


def _unfenced(text: bytes) -> bytes:
    """Drop the code fence that comes along when a table is copied from a README, keeping the lines' numbers."""
    if fence := _FENCE.match(text):
        return b"\n" * fence[0].count(b"\n") + text[fence.end() :].rstrip().removesuffix(b"```")
    return text
