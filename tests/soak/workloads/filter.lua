-- For pandoc: Haskell and Lua hold each other's values, and Lua's come from malloc.
local seen = {}

function Str(element)
    seen[#seen + 1] = {element, element.text:reverse():rep(80)}
    return pandoc.Str(seen[#seen // 2 + 1][2]:sub(1, 12))
end
