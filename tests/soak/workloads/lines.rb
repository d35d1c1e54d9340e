# Strings that share or outgrow their buffers, read by line and kept across fibers and threads.
require 'json'
require 'zlib'

readers = Array.new(2) do |number|
  Thread.new do
    lines = Enumerator.new { |out| File.foreach('in.txt') { |line| out << line } }
    Array.new(40_000) do
      line = lines.next
      [line, line[10..], line.upcase * (2 + number), line.split.drop(3)]
    end
  end
end
kept = readers.map(&:value)
GC.compact
puts Zlib.crc32(JSON.generate(kept))
