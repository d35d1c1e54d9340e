"""Styled widgets in GTK 4, laid out and turned into a tree of render nodes."""

import zlib

import gi

gi.require_version("Gtk", "4.0")
from gi.repository import Gtk  # noqa: E402

Gtk.init()

grid = Gtk.Grid()
window = Gtk.Window(child=grid)
style = Gtk.CssProvider()
style.load_from_data("".join(
    f".c{number} {{ font-size: {8 + number % 9}px; color: #{number * 40:03x}; }}"
    for number in range(100)).encode())
Gtk.StyleContext.add_provider_for_display(window.get_display(), style, 800)

cells = [Gtk.Frame(label=f"cell {number}", child=Gtk.CheckButton(label=str(number ** 2)),
                   css_classes=[f"c{number % 100}"]) for number in range(1800)]
for number, cell in enumerate(cells):
    grid.attach(cell, number % 30, number // 30, 1, 1)
window.present()

# Laid out here, since the frame clock would do it at a time of its own choosing.
size = grid.get_preferred_size()[1]
grid.allocate(size.width, size.height, -1, None)
print(size.width, size.height)
snapshot = Gtk.Snapshot()
for cell in cells:
    grid.snapshot_child(cell, snapshot)
print(zlib.crc32(repr([(cell.get_allocation().x, cell.get_width()) for cell in cells]).encode()))
print(zlib.crc32(style.to_string().encode()))
