"""SOAP envelopes as debbugs writes and reads them."""

import binascii
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, fromstring
from xml.sax.saxutils import escape

from defusedxml.ElementTree import DefusedXMLParser

from ..http import printable

Argument = str | int | Sequence[str] | Sequence[int]

_SOAP = "http://schemas.xmlsoap.org/soap/envelope/"
_ENCODING = "http://schemas.xmlsoap.org/soap/encoding/"
_XSI = "http://www.w3.org/2001/XMLSchema-instance"
_TYPE, _NIL = f"{{{_XSI}}}type", f"{{{_XSI}}}nil"
_MAX_DEPTH = 32  # a real reply is nine elements deep
# The fields of a status that are never read, in the shapes that debbugs gives them. In any other shape they just stay.
_UNUSED = re.compile(
    rb"<(?:(affects|blockedby|blocks|bug_num|fixed|fixed_date|fixed_versions|forwarded|found_date|id|location"
    rb"|originator|outlook|owner|pending|subject|summary|unarchived|found)"
    rb"(?: [^<>]*+(?<=/)>|[ >][^<]*+(?:<item><key[^<]*+</key><value [^<>]*+(?<=/)></item>)*+</\1>))"
)


class Unreadable(Exception):
    """The reply is not the SOAP message that was asked for."""


class Truncated(Unreadable):
    """The reply is not well-formed, as when the server was killed while it wrote."""


class Fault(Exception):
    """The server understood the call and reported a failure."""


def request(method: str, *arguments: Argument) -> bytes:
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<soap:Envelope xmlns:soap="{_SOAP}" xmlns:soapenc="{_ENCODING}" xmlns:xsi="{_XSI}"'
        ' xmlns:xsd="http://www.w3.org/2001/XMLSchema">'
        f'<soap:Body><{method} xmlns="Debbugs/SOAP">{"".join(_encode("arg", a) for a in arguments)}</{method}>'
        "</soap:Body></soap:Envelope>\n"
    ).encode()


def _encode(tag: str, value: Argument) -> str:
    if isinstance(value, int):
        return f'<{tag} xsi:type="xsd:int">{value}</{tag}>'
    if isinstance(value, str):
        return f'<{tag} xsi:type="xsd:string">{escape(value)}</{tag}>'
    items = "".join(_encode("item", item) for item in value)
    return f'<{tag} xsi:type="soapenc:Array" soapenc:arrayType="xsd:anyType[{len(value)}]">{items}</{tag}>'


class _RootReached(Exception):
    pass


class _Prolog(TreeBuilder):
    def start(self, tag: Any, attributes: Any, /) -> Element:
        raise _RootReached


def _trimmed(reply: bytes, method: str) -> bytes:
    """Making elements is most of the cost of a large sync, so those that are not needed are cut out first."""
    if method == "get_bugs":  # the numbers become one item, with commas between them
        return reply.replace(b'</item><item xsi:type="xsd:int">', b",")
    if method == "get_status":
        return _UNUSED.sub(b"", reply).replace(b' xsi:type="xsd:string"', b"").replace(b' xsi:type="xsd:int"', b"")
    return reply


def _parse(reply: bytes) -> Element:
    """Entities can be declared only before the root, so the slow, guarded parser need read no further than that."""
    with suppress(_RootReached):
        guarded = DefusedXMLParser(target=_Prolog(), forbid_dtd=True)
        guarded.feed(reply)
        guarded.close()
    root = fromstring(reply)
    level = [root]
    for _ in range(_MAX_DEPTH):
        level = [child for parent in level if len(parent) for child in parent]
    if level:
        raise Unreadable("XML nested too deeply")
    return root


def result(reply: bytes, method: str, *, trim: bool = False) -> Element:
    """The element that holds what `method` returned. Its name is generated, so it is found by position."""
    try:
        root = _parse(_trimmed(reply, method) if trim else reply)
    except ParseError:
        raise Truncated from None
    except (ValueError, LookupError):
        raise Unreadable("XML with a document type or an unknown encoding") from None
    if (fault := root.find(f"{{{_SOAP}}}Body/{{{_SOAP}}}Fault")) is not None:
        raise Fault(_summary(fault.findtext("{*}faultstring", "")))
    found = root.find(f"{{{_SOAP}}}Body/{{*}}{method}Response/*")
    if found is None:
        raise Unreadable(f"XML that is no answer to {method}")
    return found


def _summary(fault: str) -> str:
    """The first line of a Perl stack trace, unless it quotes somebody's address."""
    line = fault.strip().partition("\n")[0]
    return "an internal error" if "@" in line or not line else printable(line).rstrip(".")


def text(element: Element | None) -> str:
    """A scalar as written. Its type follows its content, so that version 1.10 claims to be a float."""
    if element is None or element.text is None:
        return ""
    if not element.get(_TYPE, "").endswith((":base64Binary", ":base64")):
        return element.text
    try:
        return binascii.a2b_base64(element.text).decode(errors="replace")
    except ValueError:
        raise Unreadable("broken base64") from None


def items(array: Element) -> list[Element]:
    """The members of an array or a hash. Anything else in its place must not pass for an empty one."""
    if (array.text or "").strip() or array.get(_NIL) in ("true", "1"):
        raise Unreadable("a single value where several were asked for")
    return list(array)


def fields(element: Element) -> dict[str, Element]:
    """The members of a Perl hash, which comes as a struct if its keys are XML names and else as a map."""
    children = items(element)
    members = dict(zip(map(_name, [child.tag for child in children]), children, strict=True))
    if "item" not in members:
        return members
    members = {}
    for child in children:
        name = _name(child.tag)
        if name == "item" and "value" in (pair := {_name(part.tag): part for part in child}):
            members[text(pair.get("key"))] = pair["value"]
        else:
            members[name] = child
    return members


@lru_cache(maxsize=256)
def _name(tag: str) -> str:
    return tag.rpartition("}")[2]


def bug_numbers(item: Element) -> Iterable[int]:
    numbers = text(item)
    plain = re.fullmatch(r"[0-9]{1,15}(?:,[0-9]{1,15})*+", numbers)
    return map(int, numbers.split(",")) if plain else map(bug_number, numbers.split(","))


def bug_number(digits: str) -> int:
    digits = digits.strip()
    if not (digits.isascii() and digits.isdigit() and len(digits) < 16):
        raise Unreadable("a bug number that is no number")
    return int(digits)
