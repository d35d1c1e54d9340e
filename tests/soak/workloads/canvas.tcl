# Tk's canvas, text and photo image, with fonts from Xft.
pack [canvas .canvas -width 600 -height 300] [text .text]
for {set number 0} {$number < 15000} {incr number} {
    set font [list {DejaVu Sans} [expr {6 + $number % 20}]]
    .canvas create text [expr {$number * 37 % 3000}] [expr {$number * 11 % 2000}] \
        -text "label $number" -font $font -tags group[expr {$number % 50}]
    .text insert end "line $number " tag[expr {$number % 50}] "of the text\n"
}
image create photo picture -width 1500 -height 1500
picture put {{red green} {blue white}} -to 0 0 1500 1500
update
puts [zlib crc32 [lmap item [.canvas find all] {.canvas bbox $item}]]
puts [zlib crc32 [.text dump -text -tag 1.0 end]]
puts [zlib crc32 [picture data -format ppm]]
exit
