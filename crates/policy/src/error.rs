//! Why a `name:key=value` specification was refused.

/// A specification that cannot be used. Each message names the cause and the mend.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SpecError {
    /// No entry has this name.
    #[error("unknown {kind} '{}'; {}", .name.escape_debug(), name_advice(.name, *.suggestion, .known))]
    UnknownName {
        /// What was sought, such as "policy".
        kind: &'static str,
        /// The name given.
        name: String,
        /// The name probably meant.
        suggestion: Option<&'static str>,
        /// Every name there is.
        known: Vec<&'static str>,
    },
    /// The entry has no such option.
    #[error("{name} has no option '{}'; {}", .key.escape_debug(), advice(*.suggestion, .known))]
    UnknownOption {
        /// The entry.
        name: &'static str,
        /// The option given.
        key: String,
        /// The option probably meant.
        suggestion: Option<&'static str>,
        /// Every option that the entry has.
        known: Vec<&'static str>,
    },
    /// An option was given twice.
    #[error("{name} is given '{key}' twice; keep one")]
    RepeatedOption {
        /// The entry.
        name: &'static str,
        /// The option.
        key: &'static str,
    },
    /// An option's value is missing or out of range.
    #[error("{name}:{key} cannot be '{}'; write {key}=VALUE, with \
        {allowed}", .value.escape_debug())]
    BadValue {
        /// The entry.
        name: &'static str,
        /// The option.
        key: &'static str,
        /// The value given.
        value: String,
        /// The values allowed.
        allowed: String,
    },
    /// The specification is well formed, but cannot serve here.
    #[error("{spec} {reason}")]
    Unusable {
        /// The specification.
        spec: String,
        /// The cause and the mend.
        reason: String,
    },
}

fn name_advice(name: &str, suggestion: Option<&str>, known: &[&str]) -> String {
    if name.contains('=') {
        return "options follow a name after colons, as in name:key=value:key=value".to_owned();
    }
    advice(suggestion, known)
}

fn advice(suggestion: Option<&str>, known: &[&str]) -> String {
    match (suggestion, known) {
        (Some(word), _) => format!("did you mean '{word}'?"),
        (None, []) => "it takes none".to_owned(),
        (None, _) => format!("choose from {}", known.join(", ")),
    }
}
