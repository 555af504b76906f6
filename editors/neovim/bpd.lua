-- bpd for Neovim 0.7 and later. Copy this file to ~/.config/nvim/plugin/.

local patterns = {
  bpscript = { "*.bps" },
  bp3 = { "*.bpgr", "*.bpda", "-gr.*", "-da.*" },
}

---@type integer?
local client

---@param buffer integer
local function attach(buffer)
  local config = { name = "bpd", cmd = { "bpd", "lsp" }, root_dir = vim.fn.getcwd() }
  if vim.lsp.start then
    vim.lsp.start(config, { bufnr = buffer })
    return
  end
  client = client or vim.lsp.start_client(config)
  vim.lsp.buf_attach_client(buffer, client)
end

--- Sends a verb to the bpd that plays, and shows a refusal.
---@param words string[]
---@param input? string[]
local function control(words, input)
  local answer = vim.fn.system(vim.list_extend({ "bpd", "ctl" }, words), input or "")
  vim.notify(vim.trim(answer), vim.v.shell_error == 0 and vim.log.levels.INFO or vim.log.levels.ERROR)
end

for filetype, pattern in pairs(patterns) do
  vim.api.nvim_create_autocmd({ "BufRead", "BufNewFile" }, {
    pattern = pattern,
    callback = function(event)
      local options = vim.bo[event.buf]
      options.filetype, options.commentstring, options.omnifunc = filetype, "// %s", "v:lua.vim.lsp.omnifunc"
      attach(event.buf)
    end,
  })
end

vim.api.nvim_create_user_command("BpdEval", function()
  control({ "eval", "-" }, vim.api.nvim_buf_get_lines(0, 0, -1, false))
end, { desc = "Play this buffer without saving it" })

vim.api.nvim_create_user_command("BpdLine", function(command)
  control({ "define", "-" }, vim.api.nvim_buf_get_lines(0, command.line1 - 1, command.line2, false))
end, { range = true, desc = "Play this line, or a range, in place of all that it names" })

vim.api.nvim_create_user_command("BpdParagraph", function()
  local first = vim.fn.search([[^\s*$]], "bnW")
  local after = vim.fn.search([[^\s*$]], "cnW")
  control({ "define", "-" }, vim.api.nvim_buf_get_lines(0, first, after - 1, false))
end, { desc = "Play the lines between the nearest blank ones, in place of all that they name" })

vim.api.nvim_create_user_command("Bpd", function(command)
  control(command.fargs)
end, { nargs = "+", desc = "Send a verb, as bpd ctl does" })
