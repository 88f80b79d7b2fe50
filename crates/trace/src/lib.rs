//! Reading, writing and replaying page reference traces for pagelab.
