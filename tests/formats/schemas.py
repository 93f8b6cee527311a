"""If SATR_SCHEMAS is a folder of page-<year>.xsd and alto-<major>-<minor>.xsd, output is validated."""

import os
from pathlib import Path

from lxml import etree

XLINK = """<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="http://www.w3.org/1999/xlink">
<attributeGroup name="simpleLink"/></schema>"""


def validate(path, schema):
    if folder := os.environ.get("SATR_SCHEMAS"):
        xlink = (
            Path(path).absolute().with_name("xlink.xsd")
        )  # in place of one that ALTO's schemas would fetch
        xlink.write_text(XLINK)
        tree = etree.parse(Path(folder, schema))
        for element in tree.iter("{*}import"):
            element.set("schemaLocation", xlink.as_uri())
        etree.XMLSchema(tree).assertValid(etree.parse(path))
        xlink.unlink()
