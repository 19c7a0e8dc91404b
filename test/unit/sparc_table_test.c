/* The instruction table, and what sparc_describe makes of it. */
#include "lib/isa/sparc/describe.h"
#include "test/sequences/machine.h"
#include "test/sequences/words.h"
#include "test/unit/check.h"

enum { TRIES_PER_OP = 600 };

static void no_two_rows_overlap(void)
{
    for (enum sparc_op op = SPARC_OP_ILLEGAL + 1; op < SPARC_OP_COUNT; op++) {
        const struct sparc_encoding a = sparc_op_encoding(op);
        CHECK_EQUAL(a.match & ~a.mask, 0);
        for (enum sparc_op other = op + 1; other < SPARC_OP_COUNT; other++) {
            const struct sparc_encoding b = sparc_op_encoding(other);
            if (!CHECK((a.match ^ b.match) & a.mask & b.mask))
                printf("# %s and %s\n", sparc_op_name(op), sparc_op_name(other));
        }
    }
}

static void names_are_unique_keys(void)
{
    enum sparc_op found_op;
    enum sparc_group found_group;
    for (enum sparc_op op = 0; op < SPARC_OP_COUNT; op++) {
        const char *name = sparc_op_name(op);
        CHECK(sparc_op_find(name, &found_op) && found_op == op);
        CHECK_EQUAL(strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_"), strlen(name));
        CHECK(sparc_op_class(op) != TP_CLASS_UNKNOWN);
    }
    for (enum sparc_group group = 0; group < SPARC_GROUP_COUNT; group++)
        CHECK(sparc_group_find(sparc_group_name(group), &found_group) && found_group == group);
    CHECK(!sparc_op_find("fadd", &found_op) && !sparc_group_find("", &found_group));
}

static void groups_tell_quads_and_blocks_apart(void)
{
    CHECK_EQUAL(sparc_op_group(SPARC_OP_FADDD, 0), SPARC_GROUP_FP_ADD);
    CHECK_EQUAL(sparc_op_group(SPARC_OP_FQTOI, 0), SPARC_GROUP_FP_QUAD);
    CHECK_EQUAL(sparc_op_group(SPARC_OP_FDMULQ, 0), SPARC_GROUP_FP_QUAD);
    CHECK_EQUAL(sparc_op_group(SPARC_OP_LDDFA, 8), SPARC_GROUP_LOAD_FP);
    CHECK_EQUAL(sparc_op_group(SPARC_OP_LDDFA, 64), SPARC_GROUP_LOAD_BLOCK);
    CHECK_EQUAL(sparc_op_group(SPARC_OP_STDFA, 64), SPARC_GROUP_STORE_BLOCK);
}

static void reserved_values_are_illegal(void)
{
    static const uint32_t words[] = {
        0xd21a0000, /* ldd into %o1 */
        0x85a00864, /* faddq into %f2 */
        0x10580004, /* ba on a third integer cc */
        0x00c80004, /* a branch on register condition 0 */
        0x12c80004, /* one with bit 28 set */
        0xcb6a0000, /* prefetch function 5 */
        0x83404000, /* rd %asr1 */
    };
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        CHECK_EQUAL(sparc_decode(words[i]).op, SPARC_OP_ILLEGAL);
}

static struct sparc_facts facts_of(uint32_t word, uint8_t asi)
{
    const struct sparc_insn insn = sparc_decode(word);
    return sparc_describe(&insn, asi);
}

/* As "address sources | other sources > destinations". */
static void check_registers(uint32_t word, const char *expected)
{
    const struct sparc_facts facts = facts_of(word, SPARC_ASI_PRIMARY);
    char text[128];
    int length = 0;
    for (unsigned i = 0; i <= facts.source_count + facts.destination_count; i++) {
        length += sprintf(text + length, "%s%s", i == facts.address_source_count ? "| " : "",
                          i == facts.source_count ? "> " : "");
        if (i < facts.source_count + facts.destination_count)
            length += sprintf(text + length, "%u ", facts.registers[i]);
    }
    text[length - 1] = '\0';
    CHECK_CONTAINS(text, expected);
    CHECK_EQUAL(strlen(text), strlen(expected));
}

static void registers_are_listed_in_order(void)
{
    check_registers(0x80a20009, "| 8 9 > 96");             /* cmp %o0, %o1 */
    check_registers(0xd4720009, "8 9 | 10 >");             /* stx %o2, [%o0 + %o1] */
    check_registers(0xd5f21009, "8 | 9 10 > 10");          /* casx [%o0], %o1, %o2 */
    check_registers(0xc1ba1809, "8 | 9 32 33 >");          /* stda %f0, [%o0 + %o1] #ASI_PST8_P */
    check_registers(0xd2da2000, "8 102 | > 9");            /* ldxa [%o0] %asi, %o1 */
    check_registers(0x95644009, "| 9 10 96 > 10");         /* move %icc, %o1, %o2 */
    check_registers(0x83a84a42, "| 64 65 34 35 > 98");     /* fcmpd %fcc1, %f32, %f2 */
    check_registers(0xc32a0000, "8 | 104 97 98 99 100 >"); /* stx %fsr, [%o0] */
    check_registers(0x40000004, "| > 15");                 /* call */
    check_registers(0x12680004, "| 96 >");                 /* bne %xcc */
    check_registers(0x03680004, "| 99 >");                 /* fbne %fcc2 */
    check_registers(0x10680004, "| >");                    /* ba */
    check_registers(0x02ca0004, "| 8 >");                  /* brz %o0 */
    check_registers(0x9fc20000, "| 8 > 15");               /* call %o0 */
    check_registers(0x9de3bf50, "| 14 > 14");              /* save %sp, -176, %sp */
}

static void transfers_have_their_kinds(void)
{
    static const struct {
        uint32_t word;
        enum tp_branch_kind kind;
        int shift;
    } cases[] = {
        {0x40000004, TP_BRANCH_CALL, 0},          {0x9fc20000, TP_BRANCH_INDIRECT_CALL, 0},
        {0x81c20000, TP_BRANCH_INDIRECT_JUMP, 0}, {0x81c7e008, TP_BRANCH_RETURN, 0}, /* ret */
        {0x81c3e008, TP_BRANCH_RETURN, 0},                                           /* retl */
        {0x81c7e00c, TP_BRANCH_RETURN, 0}, /* with a structure */
        {0x81cfe008, TP_BRANCH_RETURN, -1},       {0x10680004, TP_BRANCH_JUMP, 0},
        {0x12680004, TP_BRANCH_CONDITIONAL, 0},   {0x02ca0004, TP_BRANCH_CONDITIONAL, 0},
        {0x00800004, TP_BRANCH_NONE, 0}, /* bn */
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const struct sparc_facts facts = facts_of(cases[i].word, 0);
        CHECK_EQUAL(facts.branch, cases[i].kind);
        CHECK(facts.window_shift == cases[i].shift && facts.has_delay_slot);
    }
    CHECK_EQUAL(facts_of(0x9de3bf50, 0).window_shift, 1);
    CHECK_EQUAL(facts_of(0x01000000, 0).insn_class, TP_CLASS_NOP);
}

static void the_space_sets_the_size(void)
{
    const uint32_t load = 0xc39a2000; /* ldda [%o0] %asi, %f32 */
    const struct sparc_facts block = facts_of(load, SPARC_ASI_BLOCK);
    CHECK(block.depends_on_asi && block.access_size == 64 && block.destination_count == 16);
    CHECK_EQUAL(block.fprs, SPARC_FPRS_FEF | SPARC_FPRS_DU);
    CHECK_EQUAL(facts_of(load, SPARC_ASI_SHORT16).access_size, 2);
    CHECK_EQUAL(facts_of(load, SPARC_ASI_NO_FAULT).access_size, 8);
    CHECK_EQUAL(facts_of(0xc56a0000, 0).access_kind, TP_ACCESS_PREFETCH_FOR_STORE);
    CHECK_EQUAL(facts_of(0xd27a0000, 0).access_kind, TP_ACCESS_MODIFY); /* swap */
}

/* The FSR's modes and flags are in no list of an FPop, so here TP_SPARC_FSR stands for nothing. */
static uint64_t get(const struct sparc_registers *registers, unsigned number)
{
    switch (number) {
    case TP_SPARC_CCR:
        return registers->ccr;
    case TP_SPARC_Y:
        return registers->y;
    case TP_SPARC_ASI:
        return registers->asi;
    case TP_SPARC_GSR:
        return registers->gsr;
    case TP_SPARC_FSR:
        return 0;
    case TP_SPARC_FPRS:
        return registers->fprs;
    default:
        return number < TP_SPARC_F0    ? registers->r[number]
               : number < TP_SPARC_CCR ? registers->f.words[sparc_word_index(number - TP_SPARC_F0)]
                                       : sparc_fsr_fcc(registers->fsr, number - TP_SPARC_FCC0);
    }
}

static void copy(struct sparc_registers *to, const struct sparc_registers *from, unsigned number)
{
    const uint64_t value = get(from, number);
    if (number < TP_SPARC_F0)
        to->r[number] = value;
    else if (number < TP_SPARC_CCR)
        sparc_write_operand(to, SPARC_SINGLE, number - TP_SPARC_F0, value);
    else if (number >= TP_SPARC_FCC0 && number < TP_SPARC_Y)
        to->fsr = sparc_fsr_with_fcc(to->fsr, number - TP_SPARC_FCC0, (enum sparc_fcc)value);
    to->ccr = number == TP_SPARC_CCR ? from->ccr : to->ccr;
    to->y = number == TP_SPARC_Y ? from->y : to->y;
    to->asi = number == TP_SPARC_ASI ? from->asi : to->asi;
    to->gsr = number == TP_SPARC_GSR ? from->gsr : to->gsr;
    to->fprs = number == TP_SPARC_FPRS ? from->fprs : to->fprs;
}

/* The same memory, modes and sources; every other register is drawn afresh. */
static struct machine twin_of(const struct machine *machine, const struct sparc_insn *insn,
                              const struct sparc_facts *facts, struct random *random)
{
    struct machine twin = *machine;
    const struct machine fresh = random_machine(random);
    for (unsigned number = 0; number < TP_SPARC_REGISTER_COUNT; number++) {
        const bool holds_mode = number == TP_SPARC_GSR && sparc_op_is_fpop(insn->op);
        if (!memchr(facts->registers, (int)number, facts->source_count) && !holds_mode)
            copy(&twin.registers, &fresh.registers, number);
    }
    return twin;
}

static bool check_operand_use(const struct sparc_insn *insn, const struct machine *before,
                              struct random *random)
{
    const struct sparc_facts facts = sparc_describe(insn, before->registers.asi);
    struct machine after = *before, twin = twin_of(before, insn, &facts, random);
    CHECK_EQUAL(sparc_is_taken(insn, &twin.registers), sparc_is_taken(insn, &before->registers));
    if (facts.has_delay_slot || facts.window_shift || insn->op == SPARC_OP_TCC ||
        insn->op == SPARC_OP_FLUSHW) {
        CHECK_EQUAL(sparc_operand_sum(insn, &twin.registers),
                    sparc_operand_sum(insn, &before->registers));
        return true;
    }
    const enum sparc_trap trap = machine_execute(&after, insn, 0, false);
    CHECK_EQUAL(machine_execute(&twin, insn, 0, false), trap);
    const bool may_store = !trap && facts.access_size && facts.access_kind != TP_ACCESS_LOAD;
    CHECK(memcmp(after.memory, may_store ? twin.memory : before->memory, MEMORY_SIZE) == 0);
    for (unsigned number = 0; number < TP_SPARC_REGISTER_COUNT; number++) {
        const bool is_written = !trap && memchr(facts.registers + facts.source_count, (int)number,
                                                facts.destination_count);
        const uint8_t gained = number == TP_SPARC_FPRS && !trap ? facts.fprs : 0;
        CHECK_EQUAL(get(&after.registers, number),
                    get(is_written ? &twin.registers : &before->registers, number) | gained);
    }
    return !trap;
}

static void only_listed_registers_matter_or_change(void)
{
    struct random random = {3};
    for (enum sparc_op op = SPARC_OP_ILLEGAL + 1; op < SPARC_OP_COUNT; op++) {
        const unsigned failures = check_failures;
        unsigned completed = 0;
        for (unsigned i = 0; i < TRIES_PER_OP; i++) {
            uint32_t word = random_word(&random, op);
            if (sparc_op_is_alternate(op) && !sparc_decode(word).has_immediate)
                word = with_field(word, 5, 8, random_asi(&random));
            const struct sparc_insn insn = sparc_decode(word);
            struct machine machine = random_machine(&random);
            uint64_t *r = machine.registers.r;
            if (sparc_rows[op].access_size && insn.rs1)
                r[insn.rs1] += STATE_ADDRESS + 64 -
                               sparc_effective_address(&insn, r[insn.rs1], r[insn.rs2], false);
            completed += check_operand_use(&insn, &machine, &random);
        }
        const enum sparc_group group = sparc_rows[op].group;
        CHECK_EQUAL(completed == 0, group == SPARC_GROUP_PRIVILEGED ||
                                        (group == SPARC_GROUP_TRAP && op != SPARC_OP_TCC));
        if (check_failures != failures)
            printf("# in %s\n", sparc_op_name(op));
    }
}

int main(void)
{
    RUN(no_two_rows_overlap);
    RUN(names_are_unique_keys);
    RUN(groups_tell_quads_and_blocks_apart);
    RUN(reserved_values_are_illegal);
    RUN(registers_are_listed_in_order);
    RUN(transfers_have_their_kinds);
    RUN(the_space_sets_the_size);
    RUN(only_listed_registers_matter_or_change);
    return check_finish();
}
