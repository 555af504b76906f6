//! Text to trees: BP3's lexer, grammar and AST, the readers of its companion files, and the tools of any lexer.

pub mod bp3;
pub mod cursor;
pub mod lexeme;
pub mod pairing;
pub mod recovery;
pub mod scala;
pub mod statement;
