;;; bpd-mode.el --- BPscript scenes and BP3 grammars  -*- lexical-binding: t -*-

;; Package-Requires: ((emacs "28.1") (eglot "1.9"))
;; SPDX-License-Identifier: MIT OR Apache-2.0

;;; Commentary:

;; Starts bpd's language server, and sends text and verbs to the bpd that plays.

;;; Code:

(require 'eglot)

(defun bpd--control (start end &rest words)
  "Run `bpd ctl' with WORDS, and the text from START to END as its input."
  (let ((source (current-buffer)))
    (with-temp-buffer
      (insert-buffer-substring source start end)
      (apply #'call-process-region nil nil "bpd" t t nil "ctl" words)
      (message "%s" (string-trim (buffer-string))))))

(defun bpd-eval-buffer ()
  "Play this buffer without saving it."
  (interactive)
  (bpd--control (point-min) (point-max) "eval" "-"))

(defun bpd-define-line ()
  "Play this line, in place of the lane, rule or directive that it names."
  (interactive)
  (bpd--control (line-beginning-position) (line-end-position) "define" "-"))

(defun bpd-define-paragraph ()
  "Play the lines between the nearest blank ones, in place of all that they name."
  (interactive)
  (bpd--control (save-excursion (end-of-line) (backward-paragraph) (point))
                (save-excursion (beginning-of-line) (forward-paragraph) (point))
                "define" "-"))

(defun bpd-send (line)
  "Send LINE, a verb and its arguments."
  (interactive "sbpd ctl ")
  (apply #'bpd--control (point) (point) (split-string line)))

(defvar bpd-mode-map
  (let ((map (make-sparse-keymap)))
    (define-key map (kbd "C-c C-c") #'bpd-eval-buffer)
    (define-key map (kbd "C-c C-l") #'bpd-define-line)
    (define-key map (kbd "C-c C-e") #'bpd-define-paragraph)
    (define-key map (kbd "C-c C-v") #'bpd-send)
    map))

(defconst bpd--keywords
  '(("//.*" . font-lock-comment-face)
    ("^\\s-*@\\w+\\|<?-+>\\|<-+\\|<>" . font-lock-keyword-face)
    ("^\\s-*\\(_?\\w+\\):\\(?: \\|$\\)" 1 font-lock-type-face)
    ("\\^-?[0-9]+[#b]*" . font-lock-constant-face)
    ("\\(\\w+\\)\\s-*-+>" 1 font-lock-function-name-face)
    ("\\_<_[a-z]+\\|\\w+[:~]" . font-lock-builtin-face)))

;;;###autoload
(define-derived-mode bpd-mode prog-mode "bpd"
  "Edit a BPscript scene, or a BP3 grammar or data file."
  (setq-local comment-start "// ")
  (setq font-lock-defaults '(bpd--keywords t))
  (eglot-ensure))

;;;###autoload
(add-to-list 'auto-mode-alist '("\\.bp\\(s\\|gr\\|da\\)\\'\\|/-\\(gr\\|da\\)\\.[^/]*\\'" . bpd-mode))
(add-to-list 'eglot-server-programs '(bpd-mode "bpd" "lsp"))

(provide 'bpd-mode)
;;; bpd-mode.el ends here
