//! The results of pagelab as text, JSON, CSV and HTML.

pub mod chart;
pub mod number;
pub mod replay;
pub mod safe;
pub mod table;
