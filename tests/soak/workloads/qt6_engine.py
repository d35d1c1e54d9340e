"""Qt 6's JavaScript engine, which boxes its values and keeps their contents in malloc's blocks."""

import sys
from pathlib import Path

from PyQt6.QtCore import QCoreApplication
from PyQt6.QtQml import QJSEngine

application = QCoreApplication([])
engine = QJSEngine()
result = engine.evaluate(Path("buffers.js").read_text()
                         + "var printed; workout(9000, sum => printed = sum, () => {}); printed")
if result.isError():
    sys.exit(result.toString())
print(result.toInt())
