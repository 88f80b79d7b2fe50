//! The paging disk of pagelab: a queue, latency models and stored blocks.
