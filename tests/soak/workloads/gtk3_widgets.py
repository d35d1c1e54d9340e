"""A sorted list and tagged text in GTK 3, drawn with Pango and Cairo."""

import zlib

import gi

gi.require_version("Gtk", "3.0")
from gi.repository import Gtk  # noqa: E402

store = Gtk.ListStore(str, int)
for number in range(8000):
    store.append([f"item {number * 37 % 8009}", number])
ordered = Gtk.TreeModelSort(model=store)
ordered.set_sort_column_id(0, Gtk.SortType.DESCENDING)
table = Gtk.TreeView(model=ordered)
for column in range(2):
    table.append_column(Gtk.TreeViewColumn(str(column), Gtk.CellRendererText(), text=column))

text = Gtk.TextView(cursor_visible=False)
buffer = text.get_buffer()
for number in range(600):
    markup = f'<span font="DejaVu Serif {6 + number % 24}">Paragraph <b>{number}</b></span>\n'
    buffer.insert_markup(buffer.get_end_iter(), markup, -1)

buttons = Gtk.Grid()
for number in range(600):
    buttons.attach(Gtk.Button(label=str(number)), number % 20, number // 20, 1, 1)

for widget in (table, text, buttons):
    window = Gtk.OffscreenWindow()
    scroller = Gtk.ScrolledWindow(width_request=700, height_request=700)
    # Scroll bars fade with time.
    scroller.set_policy(Gtk.PolicyType.EXTERNAL, Gtk.PolicyType.EXTERNAL)
    scroller.add(widget)
    window.add(scroller)
    window.show_all()
    while Gtk.events_pending():
        Gtk.main_iteration()
    print(zlib.crc32(window.get_pixbuf().get_pixels()))
print(zlib.crc32(" ".join(row[0] for row in ordered).encode()))
