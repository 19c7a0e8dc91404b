/*
 * Generates the pieces of which random instruction sequences are made: single instructions,
 * branches, loops, calls, and saves and restores.
 */
#pragma once

#include "test/sequences/sequence.h"
#include "test/sequences/words.h"

enum { PIECES = 24, FRAME_SIZE = 192, NOT_EQUAL = 9 /* then >, >= and unsigned > */ };

static inline uint32_t below(struct sequence *sequence, uint32_t bound)
{
    return random_below(&sequence->random, bound);
}

static inline void emit(struct sequence *sequence, uint32_t word)
{
    if (sequence->count == MAX_WORDS)
        abort();
    sequence->words[sequence->count++] = word;
}

static inline uint32_t immediate_word(enum sparc_op op, unsigned rs1, int32_t value, unsigned rd)
{
    return with_field(sparc_op_encoding(op).match | rd << 25 | rs1 << 14 | 1 << 13, 0, 13,
                      (uint32_t)value);
}

static inline bool is_reserved(unsigned number)
{
    return number == BASE || number == TEMPORARY || number == SPARC_SP || number == SPARC_FP;
}

/* Half are among a few, so that results feed later instructions. */
static inline unsigned free_register(struct sequence *sequence)
{
    for (;;) {
        const unsigned number = below(sequence, 2) ? below(sequence, 4) : below(sequence, 32);
        if (!is_reserved(number))
            return number;
    }
}

static inline bool writes_reserved(const struct sparc_insn *insn)
{
    const struct sparc_facts facts = sparc_describe(insn, SPARC_ASI_PRIMARY);
    for (unsigned i = 0; i < facts.destination_count; i++)
        if (is_reserved(facts.registers[facts.source_count + i]))
            return true;
    return false;
}

/* Points an access into the sequence's memory, by a displacement or by an index register. */
static inline uint32_t with_address(struct sequence *sequence, uint32_t word, bool is_alone)
{
    const struct sparc_insn insn = sparc_decode(word);
    const unsigned size = sparc_rows[insn.op].access_size;
    const unsigned step = below(sequence, 4) ? (size < 8 ? size : 8) : below(sequence, 2) ? 64 : 4;
    const int32_t offset = (int32_t)(below(sequence, MEMORY_SIZE / step) * step);
    if (sparc_op_is_alternate(insn.op) && !insn.has_immediate)
        word = with_field(word, 5, 8, random_asi(&sequence->random));
    const struct sparc_insn spaced = sparc_decode(word);
    if (!sparc_address_includes_rs2(&spaced)) {
        if (!is_alone)
            emit(sequence, immediate_word(SPARC_OP_ADD, BASE, offset, TEMPORARY));
        return with_field(word, 14, 5, is_alone ? BASE : TEMPORARY);
    }
    word = with_field(word, 14, 5, BASE);
    if (insn.has_immediate)
        return with_field(word, 0, 13, (uint32_t)offset);
    if (!is_alone)
        emit(sequence, immediate_word(SPARC_OP_OR, 0, offset, TEMPORARY));
    return with_field(word, 0, 5, is_alone ? 0 : TEMPORARY);
}

/* `is_alone` forbids an instruction of set-up before it. */
static inline void emit_op(struct sequence *sequence, enum sparc_op op, bool is_alone)
{
    struct sparc_insn insn;
    do {
        insn = sparc_decode(random_word(&sequence->random, op));
    } while (writes_reserved(&insn));
    uint32_t word = insn.word;
    if (sparc_rows[op].access_size && !(sequence->wants_traps && below(sequence, 8) == 0))
        word = with_address(sequence, word, is_alone);
    else if (op == SPARC_OP_FLUSH)
        word = immediate_word(op, BASE, 0, 0);
    else if (op == SPARC_OP_WRASI)
        word = immediate_word(op, 0, random_asi(&sequence->random), 0);
    else if (op == SPARC_OP_WRFPRS && below(sequence, 2))
        word = immediate_word(op, 0, (int32_t)below(sequence, 8), 0);
    else if (sparc_rows[op].group == SPARC_GROUP_ARRAY && !is_alone) {
        emit(sequence, immediate_word(SPARC_OP_OR, 0, (int32_t)below(sequence, 8), TEMPORARY));
        word = with_field(word, 0, 5, TEMPORARY);
    }
    emit(sequence, word);
}

/* Not those that change the flow or the window, and not the clocks, which the model lacks. */
static inline bool is_straight(enum sparc_op op)
{
    return sparc_op_class(op) != TP_CLASS_BRANCH && op != SPARC_OP_SAVE && op != SPARC_OP_RESTORE &&
           sparc_rows[op].group != SPARC_GROUP_PRIVILEGED && op != SPARC_OP_ILLEGAL &&
           op != SPARC_OP_RDTICK && op != SPARC_OP_RDSTICK;
}

/* Half are of the few operations that compilers use most. */
static inline enum sparc_op any_op(struct sequence *sequence)
{
    static const enum sparc_op common[] = {
        SPARC_OP_ADD,   SPARC_OP_OR,    SPARC_OP_AND,    SPARC_OP_SUB,   SPARC_OP_XOR,
        SPARC_OP_SETHI, SPARC_OP_SUBCC, SPARC_OP_SUBCC,  SPARC_OP_ADDCC, SPARC_OP_ANDCC,
        SPARC_OP_ORCC,  SPARC_OP_ADDC,  SPARC_OP_SUBC,   SPARC_OP_SLL,   SPARC_OP_SRL,
        SPARC_OP_SRA,   SPARC_OP_SLLX,  SPARC_OP_SRLX,   SPARC_OP_MOVCC, SPARC_OP_MOVR,
        SPARC_OP_LDX,   SPARC_OP_LDUW,  SPARC_OP_LDUB,   SPARC_OP_STX,   SPARC_OP_STW,
        SPARC_OP_LDDF,  SPARC_OP_STDF,  SPARC_OP_FADDD,  SPARC_OP_FMULD, SPARC_OP_FSUBD,
        SPARC_OP_FDIVD, SPARC_OP_FMOVD, SPARC_OP_FCMPED, SPARC_OP_FMULS, SPARC_OP_STXFSR,
        SPARC_OP_RDCCR,
    };
    if (below(sequence, 2))
        return common[below(sequence, sizeof common / sizeof *common)];
    for (;;) {
        const enum sparc_op op = below(sequence, SPARC_OP_COUNT);
        if (is_straight(op))
            return op;
    }
}

static inline void emit_any(struct sequence *sequence, unsigned count)
{
    while (count--)
        emit_op(sequence, any_op(sequence), true);
}

static inline void emit_branch_word(struct sequence *sequence, enum sparc_op op, int32_t words)
{
    uint32_t word = random_word(&sequence->random, op);
    if (op == SPARC_OP_BPR)
        word = with_field(with_field(word, 0, 14, (uint32_t)words), 20, 2, (uint32_t)words >> 14);
    else
        word = with_field(word, 0, op == SPARC_OP_BICC || op == SPARC_OP_FBFCC ? 22 : 19,
                          (uint32_t)words);
    emit(sequence, word);
}

static inline enum sparc_op any_branch(struct sequence *sequence)
{
    static const enum sparc_op ops[] = {SPARC_OP_BPCC, SPARC_OP_BPCC, SPARC_OP_BPCC,
                                        SPARC_OP_BICC, SPARC_OP_BPR,  SPARC_OP_FBPFCC,
                                        SPARC_OP_FBFCC};
    return ops[below(sequence, sizeof ops / sizeof *ops)];
}

/* Usually after a comparison; sometimes with another branch in its delay slot. */
static inline void emit_branch(struct sequence *sequence)
{
    static const enum sparc_op setters[] = {SPARC_OP_SUBCC, SPARC_OP_SUBCC, SPARC_OP_SUBCC,
                                            SPARC_OP_ANDCC, SPARC_OP_ADDCC, SPARC_OP_FCMPD,
                                            SPARC_OP_FCMPES};
    if (below(sequence, 4))
        emit_op(sequence, setters[below(sequence, sizeof setters / sizeof *setters)], true);
    emit_any(sequence, below(sequence, 4) == 0);
    emit_branch_word(sequence, any_branch(sequence), 1 + (int32_t)below(sequence, 4));
    if (below(sequence, 6) == 0)
        emit_branch_word(sequence, any_branch(sequence), 1 + (int32_t)below(sequence, 3));
    emit_any(sequence, 3);
}

static inline void emit_loop(struct sequence *sequence)
{
    emit(sequence, immediate_word(SPARC_OP_OR, 0, 2 + (int32_t)below(sequence, 5), TEMPORARY));
    const unsigned top = sequence->count;
    emit_any(sequence, below(sequence, 4));
    if (below(sequence, 2))
        emit_branch(sequence);
    emit(sequence, immediate_word(SPARC_OP_SUBCC, TEMPORARY, 1, TEMPORARY));
    emit_branch_word(sequence, SPARC_OP_BPCC, (int32_t)(top - sequence->count));
    uint32_t *branch = &sequence->words[sequence->count - 1];
    if (below(sequence, 4))
        *branch = with_field(*branch, 25, 4, NOT_EQUAL + below(sequence, 4));
    emit_any(sequence, 1);
}

static inline void emit_constant(struct sequence *sequence, uint32_t value, unsigned rd)
{
    emit(sequence, sparc_op_encoding(SPARC_OP_SETHI).match | rd << 25 | value >> 10);
    emit(sequence, immediate_word(SPARC_OP_OR, rd, value & 0x3ff, rd));
}

static inline void emit_idiom(struct sequence *sequence)
{
    static const enum sparc_op seconds[] = {SPARC_OP_OR, SPARC_OP_ADD, SPARC_OP_XOR};
    const unsigned rd = free_register(sequence);
    emit(sequence, with_field(random_word(&sequence->random, SPARC_OP_SETHI), 25, 5, rd));
    emit(sequence, immediate_word(seconds[below(sequence, 3)], rd, (int32_t)below(sequence, 8192),
                                  below(sequence, 2) ? rd : free_register(sequence)));
}

/* Accesses off one base, which may move, or be overwritten by the last of them. */
static inline void emit_accesses(struct sequence *sequence)
{
    static const enum sparc_op ops[] = {SPARC_OP_LDX,  SPARC_OP_LDUW, SPARC_OP_LDSW, SPARC_OP_LDSH,
                                        SPARC_OP_LDUB, SPARC_OP_STX,  SPARC_OP_STW,  SPARC_OP_STB,
                                        SPARC_OP_LDDF, SPARC_OP_STDF, SPARC_OP_LDF,  SPARC_OP_STF,
                                        SPARC_OP_ADD};
    const unsigned base = free_register(sequence);
    const uint32_t skew = sequence->wants_traps && below(sequence, 2) ? below(sequence, 8) : 0;
    emit_constant(sequence, STATE_ADDRESS + MEMORY_SIZE / 2 + skew, base);
    if (sequence->is_32_bit && below(sequence, 2)) {
        emit(sequence, immediate_word(SPARC_OP_SLLX, BASE, 1 << 12 | 20, TEMPORARY));
        emit(sequence, sparc_op_encoding(SPARC_OP_OR).match | base << 25 | base << 14 | TEMPORARY);
    }
    for (unsigned left = 2 + below(sequence, 5); left > 0; left--) {
        const enum sparc_op op = ops[below(sequence, sizeof ops / sizeof *ops)];
        const int32_t offset = 8 * ((int32_t)below(sequence, 16) - 8);
        emit(sequence,
             immediate_word(op, base, offset, op == SPARC_OP_ADD ? base : free_register(sequence)));
    }
}

/* A call of a leaf routine that follows it, or an indirect jump with a link. */
static inline void emit_call(struct sequence *sequence)
{
    if (below(sequence, 2)) {
        emit(sequence, sparc_op_encoding(SPARC_OP_CALL).match | 3);
        emit_any(sequence, 2);
        emit(sequence, immediate_word(SPARC_OP_JMPL, SPARC_O7, 24, 0));
    } else {
        const unsigned target = free_register(sequence);
        emit_constant(sequence, (uint32_t)sequence_end(sequence), target);
        emit(sequence, immediate_word(SPARC_OP_JMPL, target, 20,
                                      below(sequence, 2) ? target : free_register(sequence)));
    }
    emit_any(sequence, 2);
}

static inline void emit_save(struct sequence *sequence)
{
    /* A 32-bit process loses the high halves whenever the window happens to be spilled. */
    for (unsigned r = SPARC_L0; r <= SPARC_I7 && sequence->is_32_bit; r++)
        emit(sequence, immediate_word(SPARC_OP_SRL, r, 0, r));
    emit(sequence, immediate_word(SPARC_OP_SAVE, SPARC_SP, -FRAME_SIZE, SPARC_SP));
    /* The new window's own registers are undefined. */
    for (unsigned r = SPARC_O0; r < SPARC_I0; r++)
        if (r != SPARC_SP)
            emit(sequence,
                 immediate_word(SPARC_OP_XOR, SPARC_I0 + r % 8, (int32_t)below(sequence, 8192), r));
}

/* By restore, alone or in a delay slot, or by return. */
static inline void emit_restore(struct sequence *sequence)
{
    const unsigned way = below(sequence, 3);
    if (way > 0) {
        emit_constant(sequence, (uint32_t)sequence_end(sequence) + 12, SPARC_I7);
        emit(sequence, immediate_word(way == 1 ? SPARC_OP_JMPL : SPARC_OP_RETURN, SPARC_I7, 8, 0));
    }
    if (way < 2)
        emit_op(sequence, SPARC_OP_RESTORE, true);
    emit_any(sequence, way);
}

static inline void emit_piece(struct sequence *sequence)
{
    static void (*const pieces[])(struct sequence *) = {
        emit_branch, emit_branch, emit_branch, emit_loop, emit_idiom, emit_accesses, emit_call};
    if (below(sequence, 2))
        emit_op(sequence, any_op(sequence), false);
    else
        pieces[below(sequence, sizeof pieces / sizeof *pieces)](sequence);
}

static inline void add(struct sequence *sequence, void (*piece)(struct sequence *))
{
    do
        piece(sequence);
    while (!sequence_try(sequence));
}

/* One sequence in four goes up and down a stack, often deep enough to spill. */
static inline void add_steps(struct sequence *sequence)
{
    const unsigned climbs = below(sequence, 4) ? 0 : 2;
    for (unsigned climb = 0; climb < climbs; climb++) {
        for (unsigned depth = below(sequence, MAX_DEPTH); sequence->model.depth < depth;) {
            add(sequence, emit_save);
            add(sequence, emit_piece);
        }
        for (unsigned depth = climb ? 0 : below(sequence, 8); sequence->model.depth > depth;)
            add(sequence, emit_restore);
    }
    for (unsigned left = climbs ? 0 : 1 + below(sequence, PIECES); left > 0; left--)
        add(sequence, emit_piece);
}
