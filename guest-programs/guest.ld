/* Code and constants in one read-only page. Data lies 2M on, so that no page size joins the two. */
ENTRY(_start)
SECTIONS {
    . = 0x200000 + SIZEOF_HEADERS;
    .text : { *(.text .text.*) }
    .rodata : { *(.rodata .rodata.* .srodata .srodata.*) }
    . = 0x400000;
    .bss : { *(.bss .bss.* .sbss .sbss.*) }
    /DISCARD/ : { *(.comment .note.* .eh_frame .riscv.attributes) }
}
