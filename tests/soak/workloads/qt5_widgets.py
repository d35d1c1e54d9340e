"""A model, a scene and a rich document in Qt 5, whose containers tag and offset their pointers."""

import zlib

from PyQt5 import QtCore, QtGui, QtWidgets

application = QtWidgets.QApplication([])

model = QtGui.QStandardItemModel()
for branch in range(300):
    parent = QtGui.QStandardItem(f"branch {branch * 41 % 307}")
    parent.appendRows([QtGui.QStandardItem(f"leaf {leaf * branch % 997}") for leaf in range(150)])
    model.appendRow(parent)
ordered = QtCore.QSortFilterProxyModel()
ordered.setSourceModel(model)
ordered.sort(0)
tree = QtWidgets.QTreeView(uniformRowHeights=True)
tree.setModel(ordered)
tree.expandAll()

scene = QtWidgets.QGraphicsScene()
for number in range(1500):
    label = scene.addText(f"note {number}", QtGui.QFont("DejaVu Serif", 7 + number % 25))
    label.setPos(number * 53 % 700, number * 29 % 500)
    label.setRotation(number % 4 * 30)
view = QtWidgets.QGraphicsView(scene)

browser = QtWidgets.QTextBrowser()
browser.setMarkdown("".join(f"## {part}\n\n- *one* `{part}`\n- two\n\n" for part in range(900)))

for widget in (tree, view, browser):
    widget.setVerticalScrollBarPolicy(QtCore.Qt.ScrollBarAlwaysOff)
    widget.resize(800, 600)
    image = widget.grab().toImage()
    print(zlib.crc32(image.constBits().asstring(image.sizeInBytes())))
print(zlib.crc32(browser.toHtml().encode()))
