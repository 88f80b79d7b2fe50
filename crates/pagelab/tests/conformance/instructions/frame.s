# What surrounds a random program. tp points at the dump; every other register is the program's.
.option norvc
.option norelax
.equ FCSR, 64 * 8
.equ SPARE, 65 * 8
.equ PASSES_LEFT, 66 * 8

.macro compressed instruction:vararg
    .option push
    .option rvc
    \instruction
    .option pop
.endm

.macro each_register operation, prefix, base
    .irp n,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31
        \operation \prefix\n, \base + 8 * \n(tp)
    .endr
.endm

.macro set_float register, bits
    sd t0, SPARE(tp)
    li t0, \bits
    fmv.d.x \register, t0
    ld t0, SPARE(tp)
.endm

.macro write_out
    li a0, 1
    li a7, 64
    ecall
.endm

.macro checkpoint
    sd ra, SPARE(tp)
    call dump_registers
    ld ra, SPARE(tp)
.endm

.macro begin passes
    .globl _start
_start:
    lla tp, dump
    li t0, \passes
    sd t0, PASSES_LEFT(tp)
    sd tp, 4 * 8(tp)
    each_register ld, x, 0
    each_register fld, f, 256
pass:
.endm

# Leaves off at the start of the data, which is written out last.
.macro finish
    ld t0, PASSES_LEFT(tp)
    addi t0, t0, -1
    sd t0, PASSES_LEFT(tp)
    beqz t0, 1f
    tail pass
1:  lla a1, data
    lla a2, data_end
    sub a2, a2, a1
    write_out
    li a0, 0
    li a7, 94
    ecall
    .data
    .balign 4096
data:
.endm

.bss
.balign 4096
dump: .zero 67 * 8

.text
dump_registers:
    each_register sd, x, 0
    each_register fsd, f, 256
    ld t0, SPARE(tp)
    sd t0, 1 * 8(tp)
    frcsr t0
    sd t0, FCSR(tp)
    mv a1, tp
    li a2, 65 * 8
    write_out
    .irp n,5,10,11,12,17
        ld x\n, 8 * \n(tp)
    .endr
    ret

