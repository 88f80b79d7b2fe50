//! The results of pagelab as text, JSON, CSV and HTML.
