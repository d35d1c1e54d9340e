-- Suspended coroutines hold all the data, and errors leave frames by longjmp.
local workers = {}
for number = 1, 6000 do
    workers[number] = coroutine.wrap(function()
        local notes = {}
        for round = 1, math.huge do
            local _, note = pcall(error, {("%d:%d "):format(number, round):rep(6)})
            notes[round] = note[1]
            coroutine.yield(table.concat(notes))
        end
    end)
end
local sum = 0
for _ = 1, 30 do
    for _, worker in ipairs(workers) do
        local text = worker()
        sum = (sum * 31 + #text + text:byte(#text // 3)) % 1000000007
    end
end
print(sum)
