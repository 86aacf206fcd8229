"""Reading a report without a browser."""

import json
import re
import zlib
from base64 import b64decode
from html import unescape
from pathlib import Path

import numpy as np


class Page:
    def __init__(self, path):
        self.html = Path(path).read_text("utf-8")
        packed = re.search(r'<script id="data"[^>]*>(.*?)</script>', self.html)[1]
        self.data = json.loads(zlib.decompress(b64decode(packed)))
        self.series = {one["name"]: one for one in self.data["series"]}

    def text(self, id):
        """That of the element with this id, which has no other of its kind inside."""
        inner = re.search(rf'<(\w+) id="{id}"[^>]*>(.*?)</\1>', self.html, re.DOTALL)[2]
        return " ".join(unescape(re.sub(r"<[^>]+>", " ", inner)).split())

    def values(self, name, steps):
        steps = np.array(steps, float)
        return (np.nancumsum(steps) + 0 * steps) * 10.0 ** self.series[name]["exponent"]

    def times(self, name):
        return [self.data["times"][i] for i in np.cumsum(self.data["axes"][self.series[name]["axis"]])]

    @property
    def advice(self):
        """For each flagged series the words before the code, and the code."""
        return {name: tuple(one["note"][2][1:]) for name, one in self.series.items() if one["flagged"]}
