"""Reads a script from a word processor's file, or says that it is one that cannot be read."""

import io
import re
import zipfile
import zlib
from pathlib import Path
from xml.etree.ElementTree import Element

from ..errors import DAMAGE, VisemoError, blaming
from ..files import MAX_TEXT_MEGABYTES, parse_xml, read_bytes, read_text

READ_DOCUMENTS = (".docx", ".odt")
UNREAD_DOCUMENTS = (".rtf", ".rtfd", ".doc", ".pages", ".pdf", ".html", ".htm", ".fdx")
DOCUMENTS = (*READ_DOCUMENTS, *UNREAD_DOCUMENTS)
FOUNTAIN = (".fountain", ".spmd")
# Of two beside a recording, the earlier is taken.
SCRIPTS = (".txt", *FOUNTAIN, ".lrc", *DOCUMENTS)
AS_TEXT = "save it as plain text"
# By their first bytes, as a name that ends in .txt makes nothing plain.
KINDS = {
    "rich text (RTF)": rb"\{\\rtf",
    "a PDF": rb"%PDF-",
    "an old or locked Word document": rb"\xd0\xcf\x11\xe0",
    "a word processor's document or an archive": rb"PK\x03\x04",
    "a Final Draft screenplay": rb"(<\?xml[^>]*>\s*)?<FinalDraft",
    "a web page (HTML)": rb"(?is)(<[?!][^>]*>\s*)*<(!doctype html|html|head|body|meta|div|p)[\s>]",
}
WORD_BODY, ODF_BODY = "word/document.xml", "content.xml"
# By the names of Word's and OpenDocument's elements.
MARKS = {"p": "\n", "h": "\n", "br": "\n", "cr": "\n", "line-break": "\n", "tab": " ", "s": " "}
MARKS["noBreakHyphen"] = "-"
UNSAID = ("Fallback", "moveFrom", "annotation", "note", "tracked-changes", "title", "desc")


def _start_of(data: bytes) -> bytes:
    """Without a byte-order mark, or UTF-16's zeros."""
    return data[:2000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")


def refuse_document(path: Path, data: bytes) -> None:
    for kind, start in KINDS.items():
        if re.match(start, _start_of(data)):
            raise VisemoError(f"{path}: is {kind}, not plain text; {AS_TEXT}")


def _text_in(element: Element, is_word: bool) -> str:
    """Word has text only in elements called t. OpenDocument has it between others too."""
    if (name := element.tag.rpartition("}")[2]) in UNSAID:
        return ""
    has_text = name == "t" or not is_word
    inner = (_text_in(each, is_word) + (each.tail or "") * has_text for each in element)
    return (element.text or "") * has_text + "".join(inner) + MARKS.get(name, "")


def _zipped_text(data: bytes) -> str | None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for name in {WORD_BODY, ODF_BODY}.intersection(archive.namelist()):
                with archive.open(name) as file:
                    body = file.read((MAX_TEXT_MEGABYTES << 20) + 1)
                if len(body) > MAX_TEXT_MEGABYTES << 20:
                    raise VisemoError(f"its text is over the limit of {MAX_TEXT_MEGABYTES} MB")
                if not _start_of(body).startswith(b"<"):  # OpenDocument encrypts each part
                    raise ValueError
                return _text_in(parse_xml(body), name == WORD_BODY)
    except (*DAMAGE, zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError):
        raise VisemoError(f"is a document that is damaged or locked; {AS_TEXT}") from None
    return None


def script_in(path: Path, code_page: str) -> str:
    suffix = path.suffix.lower()
    if suffix in DOCUMENTS and path.is_dir():  # as a Mac keeps some
        raise VisemoError(f"{path}: is a word processor's document, not plain text; {AS_TEXT}")
    data = read_bytes(path)
    with blaming(path):
        text = _zipped_text(data) if data.startswith(b"PK\x03\x04") else None
    if text is None:
        refuse_document(path, data)
        if suffix in (".html", ".htm") or _start_of(data).startswith(b"<?xml"):
            raise VisemoError(f"{path}: is markup, not plain text; {AS_TEXT}")
        return read_text(path, code_page)
    if not text.strip():
        raise VisemoError(f"{path}: has no text")
    return text
