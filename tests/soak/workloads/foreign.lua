-- Blocks from malloc that only LuaJIT's own heap and compiled traces point to.
local ffi = require("ffi")
ffi.cdef("void *malloc(size_t); void free(void *);")

local rows, sum = {}, 0
for number = 0, 999999 do
    local slot = number * 7 % 100003
    local old = rows[slot]
    if old then sum = (sum * 31 + old[0] + old[47]) % 1000000007 end
    local row = ffi.gc(ffi.cast("int *", ffi.C.malloc(48 * 4)), ffi.C.free)
    for column = 0, 47 do row[column] = number + column end
    rows[slot] = row
end
print(sum)
