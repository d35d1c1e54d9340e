"""libxml2's trees, built by two threads and held by Python's proxies."""

import copy
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor

from lxml import etree


def rearrange(key):
    entries = etree.parse(sys.argv[1]).getroot()
    ordered = etree.Element("ordered")
    ordered.extend(map(copy.deepcopy, sorted(entries, key=lambda entry: entry.get(key))))
    return ordered.xpath("//b")


with ThreadPoolExecutor(2) as pool:
    for elements in list(pool.map(rearrange, ["id", "key"])):
        print(zlib.crc32(etree.tostring(elements[0].getroottree())))
