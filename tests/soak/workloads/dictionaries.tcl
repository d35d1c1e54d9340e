# Tcl carves its values from large blocks, and changes their representation as they are used.
set shelves {}
for {set number 0} {$number < 120000} {incr number} {
    set title [string repeat "book[expr {$number * 17 % 9973}] " 4]
    dict set shelves [expr {$number % 500}] $number [lreverse $title]
    set sizes($title) [expr {7 ** ($number % 90)}]
}
puts [zlib crc32 $shelves]
puts [zlib crc32 [lsort -stride 2 [array get sizes]]]
