//! The cycle model: every cost of an instruction, in one place.

use serde::{Deserialize, Serialize};

use crate::instruction::{Class, Instruction, Register};

/// What instructions cost, in cycles. Each pays `base`, `memory` for each of its references, and
/// the penalties that apply to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Costs {
    /// Every instruction; at least 1.
    pub base: u16,
    /// Every reference, fetches included.
    pub memory: u16,
    /// Using a register that the instruction just before loaded.
    pub load_use: u16,
    /// A taken branch or a jump.
    pub taken_branch: u16,
    /// An integer multiplication.
    pub multiply: u16,
    /// An integer division or remainder.
    pub divide: u16,
    /// A floating-point operation other than a load, a store or the two below.
    pub float: u16,
    /// A floating-point division or square root.
    pub float_divide: u16,
}

impl Default for Costs {
    fn default() -> Self {
        Self {
            base: 1,
            memory: 1,
            load_use: 1,
            taken_branch: 2,
            multiply: 2,
            divide: 20,
            float: 3,
            float_divide: 20,
        }
    }
}

impl Costs {
    /// What `instruction` costs apart from its references and from being taken. `loaded` is the
    /// register that the instruction before it loaded.
    #[inline]
    pub(crate) fn of(&self, instruction: Instruction, loaded: Register) -> u32 {
        let penalty = match instruction.kind.class() {
            Class::Multiply => self.multiply,
            Class::Divide => self.divide,
            Class::Float | Class::FusedFloat => self.float,
            Class::FloatDivide => self.float_divide,
            _ => 0,
        };
        u32::from(self.base) + u32::from(penalty) + u32::from(self.stall(instruction, loaded))
    }

    #[inline]
    pub(crate) fn stall(&self, instruction: Instruction, loaded: Register) -> u16 {
        if instruction.reads(loaded) {
            self.load_use
        } else {
            0
        }
    }
}
