/* Values worked out from the architecture, above all where QEMU gives others or none. */
#include "lib/isa/sparc/table.h"
#include "lib/isa/sparc/vis.h"
#include "test/sequences/machine.h"
#include "test/unit/check.h"

enum {
    NX = SPARC_INEXACT,
    DZ = SPARC_DIVISION_BY_ZERO,
    UF = SPARC_UNDERFLOW,
    OF = SPARC_OVERFLOW,
    NV = SPARC_INVALID,
};

struct float_case {
    enum sparc_op op;
    uint64_t a, b, value;
    unsigned exceptions;
};

static void check_floats(const struct float_case *cases, size_t count, unsigned enabled_traps)
{
    for (size_t i = 0; i < count; i++) {
        const struct sparc_float_result result =
            sparc_float(cases[i].op, cases[i].a, cases[i].b, SPARC_TO_NEAREST, enabled_traps);
        CHECK_EQUAL(result.value, cases[i].value);
        CHECK_EQUAL(result.exceptions, cases[i].exceptions);
    }
}

static void nans_follow_sparc_rules(void)
{
    static const struct float_case cases[] = {
        /* A signalling NaN wins, and is quieted. */
        {SPARC_OP_FADDD, 0x7ff0000000000001, 0x7ff8000000000002, 0x7ff8000000000001, NV},
        {SPARC_OP_FADDD, 0x7ff8000000000002, 0xfff0000000000001, 0xfff8000000000001, NV},
        /* Of two alike rs2 wins, whatever the payloads, and keeps its sign. */
        {SPARC_OP_FADDD, 0x7ff8000000000009, 0x7ff8000000000002, 0x7ff8000000000002, 0},
        {SPARC_OP_FSUBS, 0x7f800009, 0xff800002, 0xffc00002, NV},
        {SPARC_OP_FSMULD, 0x7fc00001, 0x3f800000, 0x7ff8000020000000, 0},
        {SPARC_OP_FSTOD, 0, 0x7f800001, 0x7ff8000020000000, NV},
        /* The default NaN. */
        {SPARC_OP_FDIVD, 0, 0, 0x7fffffffffffffff, NV},
        {SPARC_OP_FSQRTS, 0, 0xbf800000, 0x7fffffff, NV},
    };
    check_floats(cases, sizeof cases / sizeof *cases, 0);
    const sparc_bits quiet_quad = (sparc_bits)0x7fff8 << 108;
    CHECK_EQUAL(sparc_float(SPARC_OP_FCMPQ, 0, quiet_quad, SPARC_TO_NEAREST, 0).exceptions, 0);
    CHECK_EQUAL(sparc_float(SPARC_OP_FCMPEQ, 0, quiet_quad, SPARC_TO_NEAREST, 0).exceptions, NV);
}

static void conversions_saturate_by_sign(void)
{
    static const struct float_case cases[] = {
        {SPARC_OP_FDTOI, 0, 0xfff8000000000000, 0x80000000, NV},
        {SPARC_OP_FDTOX, 0, 0xfff8000000000000, 0x8000000000000000, NV},
        {SPARC_OP_FDTOI, 0, 0x7ff8000000000000, 0x7fffffff, NV},
        {SPARC_OP_FDTOI, 0, 0x41e0000000000000, 0x7fffffff, NV}, /* 2^31 */
        {SPARC_OP_FDTOI, 0, 0xc1e0000000100000, 0x80000000, NX}, /* -2^31 - 1/2 */
        {SPARC_OP_FDTOX, 0, 0xc3e0000000000000, 0x8000000000000000, 0},
    };
    check_floats(cases, sizeof cases / sizeof *cases, 0);
}

static void tininess_is_judged_before_rounding(void)
{
    static const struct float_case cases[] = {
        /* Just under 2^-126, and rounded up to it. */
        {SPARC_OP_FDTOS, 0, 0x380fffffffffffff, 0x00800000, UF | NX},
        /* Just over. */
        {SPARC_OP_FDTOS, 0, 0x3810000000000001, 0x00800000, NX},
        /* (1 + 2^-23)(1 - 2^-23) 2^-126 */
        {SPARC_OP_FMULS, 0x3f800001, 0x007fffff, 0x00800000, UF | NX},
        /* Tiny but exact. */
        {SPARC_OP_FMULS, 0x3f000000, 0x00800000, 0x00400000, 0},
    };
    check_floats(cases, sizeof cases / sizeof *cases, 0);
}

static void a_trap_names_one_exception(void)
{
    const struct float_case exact_tiny = {SPARC_OP_FMULS, 0x3f000000, 0x00800000, 0x00400000, UF};
    struct float_case huge = {SPARC_OP_FADDS, 0x7f7fffff, 0x7f7fffff, 0x7f800000, OF | NX};
    check_floats(&exact_tiny, 1, UF);
    check_floats(&huge, 1, NV);
    huge.exceptions = OF;
    check_floats(&huge, 1, OF | NX);
    huge.exceptions = NX;
    check_floats(&huge, 1, NX);
}

static void vis_gives_worked_values(void)
{
    static const struct {
        enum sparc_op op;
        uint64_t a, b, value;
    } cases[] = {
        {SPARC_OP_FMUL8X16, 0x01020380, 0x0100010001000100, 0x0001000200030080},
        {SPARC_OP_FMUL8X16AU, 0x010203ff, 0x00807777, 0x0001000100020080}, /* halves round up */
        {SPARC_OP_FMUL8X16AL, 0x010203ff, 0x7777ff00, 0xfffffffefffdff01},
        {SPARC_OP_FMUL8ULX16, 0x77ff778077017700, 0x7fff010080001234, 0x007f000100000000},
        {SPARC_OP_FMULD8SUX16, 0xff770277, 0x00030100, 0xfffffd0000020000},
        {SPARC_OP_FMULD8ULX16, 0x77ff7702, 0xffff0100, 0xffffff0100000200},
        {SPARC_OP_FEXPAND, 0, 0x010203ff, 0x0010002000300ff0},
        {SPARC_OP_FPMERGE, 0x01020304, 0x05060708, 0x0105020603070408},
        {SPARC_OP_FPSUB16, 0x0005000000098000, 0x0003000100090001, 0x0002ffff00007fff},
        {SPARC_OP_FPSUB16S, 0x00050000, 0x00030001, 0x0002ffff},
        {SPARC_OP_FPSUB32, 0x0000000500000000, 0x0000000300000001, 0x00000002ffffffff},
        {SPARC_OP_FCMPGT16, 0x0001ffff80000005, 0xffff00017fff0005, 0x8},
        {SPARC_OP_FCMPLE16, 0x0001ffff80000005, 0xffff00017fff0005, 0x7},
        {SPARC_OP_FCMPGT32, 0x00000001ffffffff, 0xffffffff00000001, 0x2},
        {SPARC_OP_FCMPLE32, 0x00000001ffffffff, 0xffffffff00000001, 0x1},
        /* With the mask below, which is GCC's for the permutation 0, 1, 15, 8, 7, 3, 9, 2. */
        {SPARC_OP_BSHUFFLE, 0xa0a1a2a3a4a5a6a7, 0xb8b9babbbcbdbebf, 0xa0a1bfb8a7a3b9a2},
        {SPARC_OP_EDGE8, 0x1003, 0x2000, 0x1f},
        {SPARC_OP_EDGE8N, 0x1003, 0x1005, 0x1c},
        {SPARC_OP_EDGE8L, 0x1003, 0x1005, 0x38},
        {SPARC_OP_EDGE8LN, 0x1005, 0x1003, 0x00},
        {SPARC_OP_EDGE16, 0x1002, 0x2000, 0x7},
        {SPARC_OP_EDGE16N, 0x1000, 0x1003, 0xc},
        {SPARC_OP_EDGE16L, 0x1002, 0x2000, 0xe},
        {SPARC_OP_EDGE16LN, 0x1000, 0x1003, 0x3},
        {SPARC_OP_EDGE32, 0x1004, 0x2000, 0x1},
        {SPARC_OP_EDGE32N, 0x1000, 0x1000, 0x2},
        {SPARC_OP_EDGE32L, 0x1004, 0x2000, 0x2},
        {SPARC_OP_EDGE32LN, 0x1000, 0x1000, 0x1},
        /* x = 0x45, y = 0x86, z = 0x23 in a cube of side 256: upper 1 10 01, middle 1 1 1, lower 1
           10 01 */
        {SPARC_OP_ARRAY8, 0x1180010c00022800, 2, 0x322239},
        {SPARC_OP_ARRAY16, 0x1180010c00022800, 2, 0x644472},
        {SPARC_OP_ARRAY32, 0x1180010c00022800, 0, 0x888e4},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const struct sparc_vis_operands operands = {
            .a = cases[i].a, .b = cases[i].b, .gsr = 0x01f8739200000000};
        CHECK_EQUAL(sparc_vis(cases[i].op, &operands).value, cases[i].value);
    }
    struct sparc_vis_operands far = {.a = 0x100001003, .b = 0x1005};
    CHECK_EQUAL(sparc_vis(SPARC_OP_EDGE8, &far).value, 0x1f);
    CHECK_EQUAL(sparc_vis(SPARC_OP_EDGE8, &far).ccr, SPARC_N | SPARC_C);
    far.is_32_bit = true;
    CHECK_EQUAL(sparc_vis(SPARC_OP_EDGE8, &far).value, 0x1c);
}

/* Byte n of memory holds n, and %o0 points at it. */
static struct machine counting_machine(void)
{
    struct machine machine = {.read_only_from = MEMORY_SIZE};
    for (unsigned i = 0; i < MEMORY_SIZE; i++)
        machine.memory[i] = (uint8_t)i;
    machine.registers.r[SPARC_O0] = STATE_ADDRESS;
    return machine;
}

static enum sparc_trap run(struct machine *machine, enum sparc_op op, unsigned rs1,
                           uint32_t low_bits, unsigned rd)
{
    const struct sparc_insn insn =
        sparc_decode(sparc_op_encoding(op).match | rd << 25 | rs1 << 14 | low_bits);
    return machine_execute(machine, &insn, 0, false);
}

/* At [%o0 + offset], in the space `asi` if the operation takes one. */
static enum sparc_trap access_at(struct machine *machine, enum sparc_op op, unsigned offset,
                                 uint8_t asi, unsigned rd)
{
    machine->registers.asi = asi;
    return run(machine, op, SPARC_O0, 1 << 13 | offset, rd);
}

static uint64_t doubleword_at(const struct machine *machine, unsigned offset)
{
    uint64_t bytes;
    memcpy(&bytes, machine->memory + offset, sizeof bytes);
    return be64toh(bytes);
}

static void integer_traps_and_limits(void)
{
    const uint64_t least = UINT64_C(1) << 63;
    CHECK_EQUAL(sparc_integer(SPARC_OP_UDIVX, 1, 0, 0, 0).trap, SPARC_TRAP_DIVIDE_BY_ZERO);
    CHECK_EQUAL(sparc_integer(SPARC_OP_SDIV, 1, 0x100000000, 0, 0).trap, SPARC_TRAP_DIVIDE_BY_ZERO);
    CHECK_EQUAL(sparc_integer(SPARC_OP_SDIVX, least, UINT64_MAX, 0, 0).value, least);
    CHECK_EQUAL(sparc_integer(SPARC_OP_SDIVCC, 0, UINT64_MAX, 0x80000000, 0).value, INT32_MAX);
    CHECK_EQUAL(sparc_integer(SPARC_OP_SDIVCC, 0, UINT64_MAX, 0x80000000, 0).ccr, SPARC_V);
    CHECK_EQUAL(sparc_integer(SPARC_OP_TADDCCTV, 4, 1, 0, 0).trap, SPARC_TRAP_TAG_OVERFLOW);
    CHECK_EQUAL(sparc_integer(SPARC_OP_TSUBCCTV, 0x80000000, 4, 0, 0).trap,
                SPARC_TRAP_TAG_OVERFLOW);
    CHECK_EQUAL(sparc_integer(SPARC_OP_TADDCCTV, 4, 8, 0, 0).trap, SPARC_TRAP_NONE);
    /* With the codes that a logical operation leaves, 0 - 1 still borrows. */
    CHECK_EQUAL(sparc_integer(SPARC_OP_SUBCCC, 0, 1, 0, 0x44).ccr, 0x99);
}

static void a_floating_point_trap_changes_only_the_fsr(void)
{
    struct machine machine = counting_machine();
    struct sparc_registers *registers = &machine.registers;
    const uint64_t fsr = registers->fsr = DZ << SPARC_FSR_TEM_SHIFT;
    registers->f.doubles[0] = 0x3ff0000000000000;
    CHECK_EQUAL(run(&machine, SPARC_OP_FDIVD, 0, 2, 4), SPARC_TRAP_FLOATING_POINT);
    CHECK_EQUAL(registers->fsr, fsr | 1 << SPARC_FSR_FTT_SHIFT | DZ);
    CHECK_EQUAL(registers->f.doubles[2], 0);
    /* Storing the FSR shows the trap's type once. */
    access_at(&machine, SPARC_OP_STXFSR, 0, 0, 0);
    CHECK_EQUAL(doubleword_at(&machine, 0), fsr | 1 << SPARC_FSR_FTT_SHIFT | DZ);
    CHECK_EQUAL(registers->fsr, fsr | DZ);
}

static void state_registers_keep_their_fields(void)
{
    struct machine machine = counting_machine();
    struct sparc_registers *registers = &machine.registers;
    run(&machine, SPARC_OP_WRFPRS, 0, 0x3fff, 0);
    CHECK_EQUAL(registers->fprs, 7);
    registers->fsr = 0xe000006c0;
    run(&machine, SPARC_OP_FCMPQ, 0, 4, 2); /* equal, into %fcc2 */
    CHECK_EQUAL(registers->fsr, 0x2000006c0);
    /* siam 6 rounds upward whatever the FSR says: 1 + 2^-149. */
    sparc_write_operand(registers, SPARC_DOUBLE, 0, 0x3f80000000000001);
    run(&machine, SPARC_OP_SIAM, 0, 6, 0);
    run(&machine, SPARC_OP_FADDS, 0, 1, 3);
    CHECK_EQUAL(registers->f.doubles[1], 0x3f800001);
    CHECK_EQUAL(run(&machine, SPARC_OP_RDPR, 0, 0, 1), SPARC_TRAP_PRIVILEGED);
}

static void spaces_are_checked(void)
{
    struct machine machine = counting_machine();
    const struct sparc_insn undefined = sparc_decode(0xec895256); /* lduba with ASI 0x92 */
    CHECK_EQUAL(machine_execute(&machine, &undefined, 0, false), SPARC_TRAP_BAD_ASI);
    CHECK_EQUAL(access_at(&machine, SPARC_OP_LDXA, 0, 0x04, 1), SPARC_TRAP_PRIVILEGED);
    CHECK_EQUAL(access_at(&machine, SPARC_OP_STXA, 0, SPARC_ASI_NO_FAULT, 1), SPARC_TRAP_BAD_ASI);
    CHECK_EQUAL(access_at(&machine, SPARC_OP_SWAPA, 0, SPARC_ASI_NO_FAULT, 1), SPARC_TRAP_BAD_ASI);
    CHECK_EQUAL(access_at(&machine, SPARC_OP_LDXA, 0, SPARC_ASI_BLOCK, 1), SPARC_TRAP_BAD_ASI);
    CHECK_EQUAL(access_at(&machine, SPARC_OP_LDDFA, 0, SPARC_ASI_BLOCK_COMMIT, 0),
                SPARC_TRAP_BAD_ASI);
    CHECK_EQUAL(access_at(&machine, SPARC_OP_LDDFA, 0, SPARC_ASI_BLOCK, 8),
                SPARC_TRAP_ILLEGAL_INSTRUCTION);
    CHECK_EQUAL(access_at(&machine, SPARC_OP_PREFETCHA, 1, 0x92, 0), SPARC_TRAP_NONE);
}

static void no_fault_loads_give_zero(void)
{
    for (unsigned offset = 1; offset <= MEMORY_SIZE; offset += MEMORY_SIZE - 1) {
        struct machine machine = counting_machine();
        machine.registers.r[1] = 1;
        CHECK_EQUAL(access_at(&machine, SPARC_OP_LDXA, offset, SPARC_ASI_NO_FAULT, 1),
                    SPARC_TRAP_NONE);
        CHECK_EQUAL(machine.registers.r[1], 0);
    }
}

static void doubles_and_quads_need_only_word_alignment(void)
{
    struct machine machine = counting_machine();
    CHECK_EQUAL(access_at(&machine, SPARC_OP_LDX, 4, 0, 1), SPARC_TRAP_MISALIGNED);
    CHECK_EQUAL(access_at(&machine, SPARC_OP_LDD, 4, 0, 2), SPARC_TRAP_MISALIGNED);
    CHECK_EQUAL(access_at(&machine, SPARC_OP_LDDF, 2, 0, 0), SPARC_TRAP_MISALIGNED);
    CHECK_EQUAL(access_at(&machine, SPARC_OP_LDDFA, 8, SPARC_ASI_BLOCK, 0), SPARC_TRAP_MISALIGNED);
    access_at(&machine, SPARC_OP_LDQF, 4, 0, 0);
    access_at(&machine, SPARC_OP_STQF, 36, 0, 0);
    CHECK_EQUAL(doubleword_at(&machine, 36), 0x0405060708090a0b);
    CHECK_EQUAL(doubleword_at(&machine, 44), 0x0c0d0e0f10111213);
    access_at(&machine, SPARC_OP_LDQFA, 0, SPARC_ASI_PRIMARY | SPARC_ASI_LITTLE, 0);
    CHECK_EQUAL(machine.registers.f.doubles[0], 0x0f0e0d0c0b0a0908);
}

static void partial_stores_write_chosen_lanes(void)
{
    static const struct {
        unsigned asi;
        uint64_t lanes, memory;
    } cases[] = {
        {SPARC_ASI_PARTIAL8, 0x83, 0xa00102030405a6a7},
        {SPARC_ASI_PARTIAL16, 0xf4, 0x0001a2a304050607},
        {SPARC_ASI_PARTIAL32, 0x1, 0x00010203a4a5a6a7},
        {SPARC_ASI_PARTIAL8 | SPARC_ASI_LITTLE, 0x83, 0xa7a60203040506a0},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct machine machine = counting_machine();
        machine.registers.f.doubles[0] = 0xa0a1a2a3a4a5a6a7;
        machine.registers.r[SPARC_O1] = cases[i].lanes;
        run(&machine, SPARC_OP_STDFA, SPARC_O0, cases[i].asi << 5 | SPARC_O1, 0);
        CHECK_EQUAL(doubleword_at(&machine, 0), cases[i].memory);
    }
}

static void a_refused_store_has_no_effect(void)
{
    struct machine machine = counting_machine();
    machine.read_only_from = 8;
    CHECK_EQUAL(access_at(&machine, SPARC_OP_STDF, 4, 0, 0), SPARC_TRAP_MEMORY);
    CHECK_EQUAL(doubleword_at(&machine, 0), 0x0001020304050607);
    CHECK_EQUAL(access_at(&machine, SPARC_OP_LDSTUB, 9, 0, 1), SPARC_TRAP_MEMORY);
    /* cas needs permission to write even when its comparison fails. */
    machine.read_only_from = 0;
    CHECK_EQUAL(run(&machine, SPARC_OP_CASA, SPARC_O0, SPARC_ASI_PRIMARY << 5, 1),
                SPARC_TRAP_MEMORY);
    CHECK_EQUAL(machine.registers.r[1], 0);
}

int main(void)
{
    RUN(nans_follow_sparc_rules);
    RUN(conversions_saturate_by_sign);
    RUN(tininess_is_judged_before_rounding);
    RUN(a_trap_names_one_exception);
    RUN(vis_gives_worked_values);
    RUN(integer_traps_and_limits);
    RUN(a_floating_point_trap_changes_only_the_fsr);
    RUN(state_registers_keep_their_fields);
    RUN(spaces_are_checked);
    RUN(no_fault_loads_give_zero);
    RUN(doubles_and_quads_need_only_word_alignment);
    RUN(partial_stores_write_chosen_lanes);
    RUN(a_refused_store_has_no_effect);
    return check_finish();
}
