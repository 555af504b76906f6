-- Asks the server through Neovim's own client, and prints one line for each answer.

local function say(name, value)
  io.stdout:write(name .. " " .. vim.fn.json_encode(value) .. "\n")
end

local function ask(method, line, word, extra)
  if line then
    vim.api.nvim_win_set_cursor(0, { line, vim.fn.getline(line):find(word, 1, true) - 1 })
  end
  local parameters = vim.tbl_extend("force", vim.lsp.util.make_position_params(0, "utf-16"), extra or {})
  local _, answer = next(vim.lsp.buf_request_sync(0, "textDocument/" .. method, parameters, 20000))
  return answer.result or answer.error or vim.NIL
end

local function diagnostics(count)
  assert(vim.wait(20000, function()
    return #vim.diagnostic.get(0) == count
  end))
  return vim.tbl_map(function(found)
    return { vim.fn.getline(found.lnum + 1):sub(found.col + 1, found.end_col), found.message }
  end, vim.diagnostic.get(0))
end

local function run()
  vim.cmd("edit scene.bps")
  say("diagnostics", diagnostics(1))
  vim.api.nvim_buf_set_lines(0, 1, 2, false, { "Tune -> A4 [weight:3]" })
  say("mended", diagnostics(0))
  say("hover", ask("hover", 2, "A4").contents.value)
  say("definitions", #ask("definition", 1, "Tune"))
  vim.lsp.util.apply_workspace_edit(ask("rename", 1, "Tune", { newName = "Air" }), "utf-16")
  say("renamed", vim.api.nvim_buf_get_lines(0, 0, -1, false))
  vim.cmd("edit! ./-gr.piece")
  diagnostics(1)
  say("bp3", { vim.bo.filetype, ask("hover", 2, "_vel").contents.value })
end

local ok, reason = pcall(run)
say("outcome", ok or reason)
vim.cmd("qall!")
