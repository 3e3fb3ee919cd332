-- Works on the open file as a user would, and writes what the editor then shows to seen.json.
local seen = {}

local function await(what, condition)
  assert(vim.wait(120000, condition, 10), "no " .. what)
end

local function text_of(buffer)
  return table.concat(vim.api.nvim_buf_get_lines(buffer, 0, -1, false), "\n") .. "\n"
end

local function session()
  local file, window = vim.api.nvim_get_current_buf(), vim.api.nvim_get_current_win()
  await("diagnostic", function() return #vim.diagnostic.get(file) > 0 end)
  local found = vim.diagnostic.get(file)[1]
  seen.code = found.code
  seen.marked = vim.fn.getline(found.lnum + 1):sub(found.col + 1, found.end_col)

  vim.cmd("%s/<= 4/< 4/")
  vim.fn.search("for (")
  vim.lsp.buf.hover()
  await("hover", function() return #vim.api.nvim_list_wins() > 1 end)
  for _, other in ipairs(vim.api.nvim_list_wins()) do
    if other ~= window then seen.hover = text_of(vim.api.nvim_win_get_buf(other)) end
  end

  vim.ui.select = function(items, options, choose)
    for _, item in ipairs(items) do
      if options.format_item(item):find("Insert this loop's clauses") then choose(item) end
    end
  end
  vim.lsp.buf.code_action()
  await("edit", function() return text_of(file):find("// cloop") ~= nil end)

  vim.cmd("write")
  await("clean file", function() return #vim.diagnostic.get(file) == 0 end)
end

seen.problem = select(2, pcall(session))
vim.fn.writefile({ vim.fn.json_encode(seen) }, "seen.json")
vim.cmd("qall!")
