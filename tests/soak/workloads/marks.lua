-- Neovim's tree of marks, driven from LuaJIT while the text moves under it.
local api = vim.api
local space = api.nvim_create_namespace("soak")
for row, line in ipairs(api.nvim_buf_get_lines(0, 0, -1, true)) do
    for column = 0, 30, 15 do
        local note = {{line:sub(column + 1, column + 20), "Comment"}}
        api.nvim_buf_set_extmark(0, space, row - 1, column, {virt_text = note})
    end
end
vim.cmd("silent 1,5000substitute/ka/KAKA/g")
local marks = api.nvim_buf_get_extmarks(0, space, 0, -1, {details = true})
local lines = vim.tbl_map(function(mark)
    return table.concat({mark[2], mark[3], mark[4].virt_text[1][1]}, " ")
end, marks)
vim.fn.writefile(lines, "out.txt")
vim.cmd("quit!")
