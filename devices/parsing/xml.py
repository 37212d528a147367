"""XML without a document type, and so without entities that could swell or fetch anything."""

from xml.etree.ElementTree import Element, ParseError, fromstring


def parse_xml(text: str) -> Element:
    """The root, with no namespace in any tag. Raises `ParseError`."""
    if "<!DOCTYPE" in text:
        raise ParseError("it declares a document type, which is not read")
    root = fromstring(text.replace("\0", "").strip())
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
