"""XML in any Japanese encoding, with entities and deep nesting refused."""

import io
import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from siteamp_geo import limits
from siteamp_geo.errors import InputError
from siteamp_geo.io.files.text import decode


def parse_xml(data: bytes, name: str, encoding: str | None = None) -> Element:
    # The declaration goes: expat knows no multi-byte encodings, and "Shift_JIS" files are really cp932.
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", decode(data, name, encoding))
    depth = 0
    try:
        for event, element in ElementTree.iterparse(io.StringIO(text), ("start", "end")):
            depth += 1 if event == "start" else -1
            root = element
            if depth > limits.XML_DEPTH:
                raise InputError(f"{name}: is nested deeper than the limit of {limits.XML_DEPTH} elements.")
    except DefusedXmlException:
        raise InputError(f"{name}: declares XML entities, which are not expanded. Remove them.") from None
    except ParseError as error:
        raise InputError(f"{name}: is not well-formed XML ({error}). Is the file complete?") from None
    return root
