//! The text of `pagelab policies`.

use console::style;
use pagelab_policy::allocation::AboutAllocator;
use pagelab_policy::{About, AboutOption};

const INDENT: usize = 4;

/// Each policy with its options, wrapped to `width` columns.
pub fn policy_list(policies: &[About], width: usize) -> String {
    // An option that most policies share is described once, at the end.
    let is_common = |option: &AboutOption| option.key == "load-ref" && option.default == "1";
    let mut text = String::new();
    for policy in policies {
        let aliases = match policy.aliases {
            [] => String::new(),
            names => format!(" (also {})", names.join(", ")),
        };
        let needs = match (policy.runs_on_machine, policy.bits_suffice) {
            (false, _) => "replay only",
            (true, true) => "real hardware",
            (true, false) => "simulation only",
        };
        text += &format!("{}{aliases}  [{needs}]\n", style(policy.name).bold());
        text += &wrap(
            &format!("Evicts {}.", policy.summary),
            INDENT,
            INDENT,
            width,
        );
        for option in policy.options.iter().filter(|option| !is_common(option)) {
            text += &describe(option, width);
        }
    }
    text += "\nWrite options as name:key=value:key=value. Every policy also takes\n";
    text.extend(
        policies
            .iter()
            .flat_map(|policy| &policy.options)
            .find(|option| is_common(option))
            .map(|option| describe(option, width)),
    );
    text += "\n";
    for line in [
        "[real hardware] needs only the R and D bits (A and D on RISC-V) and a timer.",
        "[simulation only] must hear of hits, which hardware does not report; it works in run \
         and in replay.",
        "[replay only] chooses its own size; in run, that is the job of --alloc.",
    ] {
        text += &wrap(line, 0, INDENT, width);
    }
    text
}

/// Each allocator with its options, wrapped to `width` columns.
pub fn allocator_list(allocators: &[AboutAllocator], width: usize) -> String {
    let mut text = String::from("\nFrame allocation and load control, for run --alloc:\n\n");
    for allocator in allocators {
        text += &format!("{}\n", style(allocator.name).bold());
        text += &wrap(allocator.summary, INDENT, INDENT, width);
        text.extend(
            allocator
                .options
                .iter()
                .map(|option| describe(option, width)),
        );
    }
    text
}

fn describe(option: &AboutOption, width: usize) -> String {
    let AboutOption {
        key,
        values,
        default,
        help,
        ..
    } = option;
    wrap(
        &format!("{key}= {values}; default {default}: {help}"),
        INDENT,
        2 * INDENT,
        width,
    )
}

/// `paragraph` in lines of at most `width` columns, where its words allow.
pub(super) fn wrap(paragraph: &str, first_indent: usize, indent: usize, width: usize) -> String {
    let mut text = String::new();
    let mut line = " ".repeat(first_indent);
    for word in paragraph.split(' ') {
        if !line.trim().is_empty()
            && console::measure_text_width(&line) + console::measure_text_width(word) > width
        {
            text = text + line.trim_end() + "\n";
            line = " ".repeat(indent);
        }
        line = line + word + " ";
    }
    text + line.trim_end() + "\n"
}
