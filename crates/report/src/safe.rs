//! Keeps text from a guest or a trace from acting on a terminal or a spreadsheet.

/// The text on one line, with whatever would steer a terminal written as an escape.
pub fn terminal(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        let breaks_or_reorders = matches!(
            character,
            '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
        );
        if character.is_control() || breaks_or_reorders {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

/// The text as a CSV cell that no spreadsheet takes for a formula. Quoting is the writer's job.
pub fn csv_cell(text: &str) -> String {
    let shown = terminal(text);
    if shown.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{shown}")
    } else {
        shown
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_become_escapes() {
        assert_eq!(
            terminal("a\x1b[2J\n\u{9b}\u{202e}é\"'"),
            r#"a\u{1b}[2J\n\u{9b}\u{202e}é"'"#
        );
    }

    #[test]
    fn formulas_become_text() {
        assert_eq!(
            ["=1+1", " @x", "\t=1", "a=b"].map(csv_cell),
            ["'=1+1", "' @x", r"\t=1", "a=b"]
        );
    }
}
