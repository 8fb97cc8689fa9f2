"""Which format a file has, by its content, and the table that it gives.

Parsers are imported when a file needs them.
"""

import io
import re
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib import import_module

import pyarrow as pa

from modmap.io.formats.header import Hints
from modmap.io.formats.opened import OpenedTable, open_arrow
from modmap.io.formats.text import SAMPLE_BYTES, Opening, opening_of, text_table
from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location
from modmap_tasks.io.formats.decoding import WESTERN_NOTE, decoded, encoding_of
from modmap_tasks.io.formats.delimited import TextReader
from modmap_tasks.io.formats.readers import ArrowReader, parquet_file
from modmap_tasks.io.formats.unpack import holds_arrays, unpacked
from modmap_tasks.io.weights import WeightRules

_COMMENTS = r"(?:\s++|(?://|[#%])[^\n]*+|/\*(?:[^*]++|\*(?!/))*+\*/)*+"
_SCALAR = r'(?:"(?:[^"\\\n]|\\.)*+"|-?[\d.]++)'
# How each format starts, and its parser in the package `graphs`.
_DOCUMENTS = (
    (r"\s*<(\?xml|!--|!DOCTYPE|html|(\w+:)?(graphml|gexf)\b)", "xml.read_xml"),
    (r'\s*(\{\s*("[^\n]*?"\s*:|\})|\[\s*([{\[]|\]\s*\Z))', "json.read_json"),
    (rf"\s*(?:\[ *+(?:{_SCALAR}(?: *+, *+{_SCALAR})*+)? *+\] *+(?:\n|\Z)){{2}}", "json.read_json"),
    (
        _COMMENTS + r"\*(network|vertices|nodes|edges|arcs|links|partition|bipartite)(list)?\b",
        "pajek.read_pajek",
    ),
    (_COMMENTS + r'(\w+\s+("[^"]*"|[\d.]+)\s+){0,9}graph\s*\[', "gml.read_gml"),
    (_COMMENTS + rf'(strict\s+)?(di)?graph\b\s*("(\\.|[^"\\])*"|[\w.]*){_COMMENTS}\{{', "dot.read_dot"),
    (_COMMENTS + r'\d+(:\d+)+ [-+.\de]+ "', "pajek.read_tree"),
    # Pajek lets a title stand above its first section.
    (r"(?:[^\n]*+\n){1,5}? *\*vertices +\d", "pajek.read_pajek"),
    (_COMMENTS + r"(node|edge)def>", "lines.read_gdf"),
    (r"(?:c\b[^\n]*+\n|\n)*+p +[a-z]+ +\d+ +\d+", "lines.read_dimacs"),
    (r"#[^\n]*+\n# GMT [^\n]*+\n# ", "lines.read_adjacency"),
    (_COMMENTS + r"(?:[^\s:]++ ?:(?:[ ,]++[^\s:,]++)*+ *+(?:\n|\Z)){2}", "lines.read_adjacency"),
)
# Formats that are not read. Their first two words would pass for a link.
_FOREIGN = (
    (r"\s*dl\b[\s,]+n[rcm]? ?=", "UCINET's DL"),
    (r"\s*\(tlp\b", "Tulip's TLP"),
    (_COMMENTS + r"LEDA\.GRAPH", "LEDA's"),
    (_COMMENTS + r"\*(node|tie) data", "Netdraw's VNA"),
    (_COMMENTS + r"(@prefix|@base|prefix \w*:) ", "RDF's Turtle"),
    (_COMMENTS + r"@relation\b", "Weka's ARFF"),
    (r">>(graph|sparse|digraph)6<<", "graph6"),
    (r"\s*(graph|flowchart) +(TD|TB|LR|RL|BT)\b", "Mermaid"),
    (r"(?:\s++|--[^\n]*+)*+(create +table|insert +into|create *\(|merge *\()", "SQL or Cypher"),
    (r"(---\s+)?(nodes|edges|links|graph): *\n\s*[-\w]", "YAML"),
)
_DECLARED = {
    "read_xml": re.compile(rb"""\A\s*<\?xml[^>]*encoding=["']([\w.-]+)["']"""),
    "read_dot": re.compile(rb'\bcharset *= *"?([\w-]+)'),
}
_BY_SUFFIX = {
    "gexf": "xml.read_xml", "graphml": "xml.read_xml", "json": "json.read_json", "gml": "gml.read_gml",
    "gv": "dot.read_dot", "dot": "dot.read_dot", "tree": "pajek.read_tree", "ftree": "pajek.read_tree",
    "sif": "lines.read_sif", "ncol": "lines.read_ncol", "lgl": "lines.read_lgl", "tgf": "lines.read_tgf",
    "adjlist": "lines.read_adjacency", "metis": "lines.read_metis",
}  # fmt: skip


def open_file(file: Location, partition: Mapping[str, pa.Scalar], hints: Hints) -> OpenedTable:
    """Open any file but plain Parquet."""
    with unpacked(file) as stream:
        start = stream.read(SAMPLE_BYTES)
        if start.startswith((b"ARROW1\0", b"\xff\xff\xff\xff")):
            reader = ArrowReader(file, partition)
            opened = OpenedTable(str(file), reader.names(), [reader])
        elif start.startswith((b"PK\x03\x04", b"PAR1\x15", b"\xd0\xcf\x11\xe0")):
            opened = _open_binary(start + stream.read(), file, hints)
        elif parser := _parser_for(opening := opening_of(start, str(file), hints.encoding), file):
            opened = _open_document(parser, start + stream.read(), str(file), hints)
        else:
            size = stream.seek(0, 2) if stream.seekable() else None
            opened = _open_text(file, opening, size, partition, hints)
    return replace(opened, file=file)


def _open_binary(content: bytes, file: Location, hints: Hints) -> OpenedTable:
    if content.startswith(b"PK"):
        if holds_arrays(zipfile.ZipFile(io.BytesIO(content))):
            from modmap.io.formats.npz import read_npz

            return read_npz(content, file, bipartite=hints.bipartite)
        from modmap.io.formats.workbook import read_workbook

        return read_workbook(content, file, hints)
    if not content.startswith(b"PAR1"):
        raise InputError(f"{file}: an old or encrypted Excel file; save it as plain .xlsx or CSV")
    try:
        return open_arrow(parquet_file(io.BytesIO(content)).read(), str(file))
    except pa.ArrowInvalid as error:
        raise InputError(f"{file}: cannot be read as Parquet: {error}") from None


def _suffix(file: Location) -> str:
    return re.sub(r"\.(gz|bz2|xz|zst|lz4|zip)$", "", file.name.lower()).rpartition(".")[2]


def _parser_for(opening: Opening, file: Location) -> Callable[[str, str], OpenedTable] | None:
    text = "\n".join(opening.lines)
    name = next((name for start, name in _DOCUMENTS if re.match(start, text, re.I)), None)
    # A damaged file is better reported by its own parser than misread as a table.
    name = name or (_BY_SUFFIX.get(_suffix(file)) if text.strip() else None)
    if name is None and _is_metis(text, file):
        name = "lines.read_metis"
    if name is None:
        if foreign := next((title for start, title in _FOREIGN if re.match(start, text, re.I)), None):
            raise InputError(
                f"{file}: this is {foreign} format, which modmap does not read; save one link a row"
            )
        return None
    module, function = name.split(".")
    parser: Callable[[str, str], OpenedTable] = getattr(
        import_module(f"modmap.io.formats.graphs.{module}"), function
    )
    return parser


def _is_metis(text: str, file: Location) -> bool:
    """A whole file shows it by its counts. Of a longer one, the name and the uneven lines must tell."""
    if not re.match(r"(?:%[^\n]*+\n)*+ *\d+[ \t]+\d+([ \t]+[01]{1,3}([ \t]+\d+)?)?[ \t]*\n", text):
        return False
    from modmap.io.formats.graphs.lines import is_metis

    widths = {len(line.split()) for line in text.split("\n")[1:1000] if line[:1] != "%"}
    return is_metis(text) or (_suffix(file) == "graph" and len(widths - {0, 2, 3}) > 0)


def _open_document(
    parser: Callable[[str, str], OpenedTable], content: bytes, place: str, hints: Hints
) -> OpenedTable:
    text, western = decoded(
        content, encoding_of(content, hints.encoding) or _declared_encoding(parser.__name__, content), place
    )
    opened = parser(text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), place)
    return replace(opened, notes=[*opened.notes, WESTERN_NOTE]) if western else opened


def _declared_encoding(parser: str, content: bytes) -> str | None:
    """The encoding that an XML or DOT file names, unless it is one that the bytes themselves show."""
    match = _DECLARED[parser].search(content) if parser in _DECLARED else None
    name = match[1].decode() if match else "utf"
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return None
    return None if name.lower().startswith("utf") else name


def _open_text(
    file: Location, opening: Opening, size: int | None, partition: Mapping[str, pa.Scalar], hints: Hints
) -> OpenedTable:
    if re.match(r"%+ ?MatrixMarket", opening.lines[0], re.I) or _suffix(file) == "mtx":
        from modmap.io.formats.graphs.matrix_market import read_matrix_market

        return read_matrix_market(file, opening, size)
    table = text_table(opening, str(file), hints)
    names = table.names
    # In other encodings, a line feed's byte can be part of a letter.
    divisible = opening.encoding in (None, "utf-8", "utf-8-sig")
    return OpenedTable(
        str(file),
        names,
        [TextReader(file, names, table.dialect, partition, size if divisible else None)],
        sample=table.sample,
        notes=table.notes,
        rules=WeightRules(semicolons=table.dialect.separator == ";", optional=table.optional_weights),
        no_weight=table.no_weight,
        sides=("left", "right") if table.dialect.prefixes else None,
    )
