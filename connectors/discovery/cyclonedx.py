"""The components of a CycloneDX SBOM, as JSON or XML. The one that the SBOM is about is no dependency."""

from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

from ..http.values import member
from .items import HOMEPAGE, OTHER_PAGE, REPOSITORY, TRACKER, Item, objects, role_of, visible
from .purls import component

_ROLES = {"issue-tracker": TRACKER, "vcs": REPOSITORY, "website": HOMEPAGE} | dict.fromkeys(
    ("release-notes", "documentation", "distribution", "source-distribution"), OTHER_PAGE
)
_NO_PACKAGES = ("file", "operating-system", "cryptographic-asset")
#: Where scanners of containers name a Debian package's source.
_SOURCE_PROPERTIES = ("aquasecurity:trivy:SrcName", "syft:metadata:source")


def from_json(bom: dict[str, Any]) -> Iterator[Item]:
    pending = objects(bom.get("components")) + objects(member(bom, "metadata", "component", "components"))
    while pending:
        one = pending.pop()
        pending += objects(one.get("components"))
        if one.get("type") not in _NO_PACKAGES:
            yield _item(one)


def from_xml(bom: Element) -> Iterator[Item]:
    nested = "{*}components/{*}component"
    pending = bom.findall(nested) + bom.findall(f"{{*}}metadata/{{*}}component/{nested}")
    while pending:
        one = pending.pop()
        pending += one.findall(nested)
        if one.get("type") not in _NO_PACKAGES:
            references = [
                {"type": link.get("type"), "url": link.findtext("{*}url"), "comment": link.findtext("{*}comment")}
                for link in one.findall("{*}externalReferences/{*}reference")
            ]
            stated = [{"name": each.get("name"), "value": each.text} for each in one.findall("{*}properties/*")]
            texts = {key: one.findtext(f"{{*}}{key}") for key in ("group", "name", "version", "purl")}
            yield _item(texts | {"externalReferences": references, "properties": stated})


def _item(one: dict[str, Any]) -> Item:
    name = "/".join(filter(None, map(visible, (one.get("group"), one.get("name")))))
    links = [(_role(link), link.get("url")) for link in objects(one.get("externalReferences"))]
    sources = (each.get("value") for each in objects(one.get("properties")) if each.get("name") in _SOURCE_PROPERTIES)
    return component(name, one.get("version"), one.get("purl"), links, next(sources, None))


def _role(link: dict[str, Any]) -> int | None:
    if link.get("type") == "other":  # cyclonedx-py files "Source" here, and ends the comment with that label
        return role_of(str(link.get("comment")).rpartition("Project-URL: ")[2])
    return _ROLES.get(str(link.get("type")))
