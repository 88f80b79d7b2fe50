//! Just enough of an assembler and a linker to write test programs without a cross compiler.

use pagelab_kernel::Program;

pub(crate) const TEXT: u64 = 0x1_0000;
/// A segment of zeros, 64 pages long.
pub(crate) const DATA: u64 = 0x40_0000;
pub(crate) const PAGE: u64 = 4096;
pub(crate) const HEAP: u64 = DATA + 64 * PAGE;

pub(crate) const ZERO: u32 = 0;
pub(crate) const T0: u32 = 5;
pub(crate) const T1: u32 = 6;
pub(crate) const T2: u32 = 7;
pub(crate) const S0: u32 = 8;
pub(crate) const A0: u32 = 10;
const A7: u32 = 17;

pub(crate) const EXIT: u64 = 93;
pub(crate) const NANOSLEEP: u64 = 101;
pub(crate) const BRK: u64 = 214;
pub(crate) const MUNMAP: u64 = 215;
pub(crate) const MREMAP: u64 = 216;
pub(crate) const CLONE: u64 = 220;
pub(crate) const MMAP: u64 = 222;
pub(crate) const MPROTECT: u64 = 226;
pub(crate) const MLOCK: u64 = 228;
pub(crate) const MADVISE: u64 = 233;
pub(crate) const GETRANDOM: u64 = 278;
const WAIT4: u64 = 260;
const SIGCHLD: u64 = 17;

pub(crate) const READ: u64 = 1;
pub(crate) const READ_WRITE: u64 = 3;
pub(crate) const FIXED_PRIVATE: u64 = 0x32;
pub(crate) const FIXED_SHARED: u64 = 0x31;

/// The status of a program whose own check failed.
pub(crate) const CHECK_FAILED: u8 = 99;

#[derive(Clone, Debug, Default)]
pub(crate) struct Assembler {
    code: Vec<u8>,
}

impl Assembler {
    pub(crate) fn here(&self) -> u64 {
        TEXT + self.code.len() as u64
    }

    pub(crate) fn word(&mut self, bits: u32) -> &mut Self {
        self.code.extend(bits.to_le_bytes());
        self
    }

    pub(crate) fn half(&mut self, bits: u16) -> &mut Self {
        self.code.extend(bits.to_le_bytes());
        self
    }

    pub(crate) fn r_type(
        &mut self,
        opcode: u32,
        funct3: u32,
        funct7: u32,
        [rd, rs1, rs2]: [u32; 3],
    ) -> &mut Self {
        self.word(funct7 << 25 | rs2 << 20 | rs1 << 15 | funct3 << 12 | rd << 7 | opcode)
    }

    pub(crate) fn i_type(
        &mut self,
        opcode: u32,
        funct3: u32,
        rd: u32,
        rs1: u32,
        imm: i32,
    ) -> &mut Self {
        self.word((imm as u32) << 20 | rs1 << 15 | funct3 << 12 | rd << 7 | opcode)
    }

    pub(crate) fn addi(&mut self, rd: u32, rs1: u32, imm: i32) -> &mut Self {
        self.i_type(0x13, 0, rd, rs1, imm)
    }

    pub(crate) fn ld(&mut self, rd: u32, base: u32) -> &mut Self {
        self.i_type(0x03, 3, rd, base, 0)
    }

    pub(crate) fn sd(&mut self, source: u32, base: u32) -> &mut Self {
        self.r_type(0x23, 3, 0, [0, base, source])
    }

    /// A doubleword atomic: `funct5` is 0 for `amoadd`, 2 for `lr` and 3 for `sc`.
    pub(crate) fn atomic(&mut self, funct5: u32, registers: [u32; 3]) -> &mut Self {
        self.r_type(0x2f, 3, funct5 << 2, registers)
    }

    /// `funct3` is 0 for `beq` and 1 for `bne`.
    pub(crate) fn branch(&mut self, funct3: u32, rs1: u32, rs2: u32, target: u64) -> &mut Self {
        let offset = target.wrapping_sub(self.here()) as u32;
        let (high, low) = (
            (offset >> 12 & 1) << 6 | offset >> 5 & 0x3f,
            offset & 0x1e | offset >> 11 & 1,
        );
        self.r_type(0x63, funct3, high, [low, rs1, rs2])
    }

    pub(crate) fn jump(&mut self, target: u64) -> &mut Self {
        let offset = target.wrapping_sub(self.here()) as u32;
        self.word(
            (offset >> 20 & 1) << 31
                | (offset >> 1 & 0x3ff) << 21
                | (offset >> 11 & 1) << 20
                | offset & 0xff000
                | 0x6f,
        )
    }

    /// Two instructions. `value` must be a sign-extended 32 bits.
    pub(crate) fn li(&mut self, rd: u32, value: u64) -> &mut Self {
        assert_eq!(value, value as i32 as u64);
        let low = (value as i32) << 20 >> 20;
        self.word((value as i32).wrapping_sub(low) as u32 | rd << 7 | 0x37)
            .i_type(0x1b, 0, rd, rd, low)
    }

    /// Jumps over `c.nop`s to `address`.
    pub(crate) fn skip_to(&mut self, address: u64) -> &mut Self {
        self.jump(address);
        while self.here() < address {
            self.half(1);
        }
        self
    }

    pub(crate) fn call(&mut self, number: u64, arguments: &[u64]) -> &mut Self {
        for (register, &argument) in (A0..).zip(arguments) {
            self.li(register, argument);
        }
        self.li(A7, number).word(0x73)
    }

    pub(crate) fn map(&mut self, address: u64, pages: u64, flags: u64) -> &mut Self {
        self.call(
            MMAP,
            &[address, pages * PAGE, READ_WRITE, flags, u64::MAX, 0],
        )
        .expect(A0, address)
    }

    /// Exits unless `register` holds `value`.
    pub(crate) fn expect(&mut self, register: u32, value: u64) -> &mut Self {
        let past = self.li(T2, value).here() + 24;
        self.branch(0, register, T2, past)
            .call(EXIT, &[CHECK_FAILED.into()])
    }

    pub(crate) fn store(&mut self, address: u64, value: u64) -> &mut Self {
        self.li(T0, address).li(T1, value).sd(T1, T0)
    }

    pub(crate) fn load(&mut self, address: u64, expected: u64) -> &mut Self {
        self.li(T0, address).ld(T1, T0).expect(T1, expected)
    }

    /// Runs `child` in a forked process, and waits for it to end with `wait_status`.
    pub(crate) fn fork(&mut self, wait_status: u64, child: impl FnOnce(&mut Self)) -> &mut Self {
        let in_child = self.call(CLONE, &[SIGCHLD, 0, 0, 0, 0]).here() + 8;
        let gap = self.branch(0, A0, ZERO, in_child).code.len();
        child(self.word(0));
        let in_parent = self.call(EXIT, &[0]).here();
        let rest = self.code.split_off(gap);
        self.jump(in_parent).code.extend(&rest[4..]);
        self.call(WAIT4, &[u64::MAX, HEAP - 8, 0, 0])
            .load(HEAP - 8, wait_status)
    }

    /// Adds `exit(0)`, five instructions, and links the program.
    pub(crate) fn link(&mut self) -> Program {
        self.call(EXIT, &[0]);
        let mut elf = b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0".to_vec();
        let mut put = |fields: &[(u64, usize)]| {
            fields
                .iter()
                .for_each(|&(value, bytes)| elf.extend(&value.to_le_bytes()[..bytes]))
        };
        put(&[
            (2, 2),
            (243, 2),
            (1, 4),
            (TEXT, 8),
            (64, 8),
            (0, 8),
            (5, 4),
            (64, 2),
            (56, 2),
            (2, 2),
            (0, 6),
        ]);
        let text_bytes = self.code.len() as u64;
        for (flags, address, in_file, in_memory) in
            [(5, TEXT, text_bytes, text_bytes), (6, DATA, 0, HEAP - DATA)]
        {
            put(&[
                (1, 4),
                (flags, 4),
                (PAGE, 8),
                (address, 8),
                (address, 8),
                (in_file, 8),
                (in_memory, 8),
                (PAGE, 8),
            ]);
        }
        elf.resize(PAGE as usize, 0);
        elf.extend(&self.code);
        Program::from_bytes("test", elf)
    }
}
