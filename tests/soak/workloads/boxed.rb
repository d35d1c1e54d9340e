# mruby packs a value's type into the word that points to it.
Entry = Struct.new(:name, :parts, :words)
table = {}
200_000.times do |number|
  name = "entry-#{number * 31 % 100_003}-" * 12
  table[name] = Entry.new(name, [number, number / 8.0, name[5..]], name.split('-', 3))
end
puts table.values.inject(0) { |sum, entry|
  (sum * 33 + entry.words[1].to_i + entry.parts[0] + entry.parts[2].getbyte(4)) % 1_000_000_007
}
