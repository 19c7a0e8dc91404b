/*
 * random-program SEED [THREADS]: writes a random loop in machine code, and runs it inside a marked
 * region. The seed chooses the loop's length, its mix of instructions and the size of its data.
 * Loads and stores of every size overlap, and all the threads use the same data.
 */
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <tracepipe-markers.h>

enum { INSTRUCTIONS = 30000, MAX_WORDS = 4096, MAX_THREADS = 16, MAX_DATA = 1 << 20, BLOCK = 64 };

/* The loop is a leaf function. Its arguments are in the first five outs. */
enum { G0, G1, G4 = 4, G5, BASE = 8, TRIPS, MASK, STATE, STREAM, O5, O7 = 15 };
static const unsigned values[] = {2, 3, G4, G5, O5};

enum arithmetic { ADD, AND, XOR = 3, MULX = 9, UDIVX = 13, ANDCC = 17, SUBCC = 20, SRL = 38 };
enum { FPOP = 52, JMPL = 56, MEMBAR = 40, CASX = 62, PREFETCH = 45, LDDFA = 51, STDFA = 55 };
enum { FADDD = 0x42, FMULD = 0x4a, FDIVD = 0x4e, ASI_PRIMARY = 0x80, ASI_BLOCK = 0xf0 };
enum { EQUAL = 1, NOT_EQUAL = 9, NOP = 1 << 24, IMMEDIATE = 1 << 13 };

enum kind { ALU, LOAD, STORE, FLOATING, BRANCH, MULTIPLY, DIVIDE, HINT, BLOCK_MOVE, FENCE, KINDS };

static _Alignas(8192) uint64_t data[(MAX_DATA + 8192) / 8];
static uint32_t *code, *next;
static uint64_t dice, trips, mask;

static unsigned roll(unsigned sides)
{
    dice = dice * 6364136223846793005U + 1442695040888963407U;
    return (unsigned)(dice >> 33) % sides;
}

static unsigned constant(int value)
{
    return IMMEDIATE | ((unsigned)value & (IMMEDIATE - 1));
}

static void compute(unsigned op3, unsigned rd, unsigned rs1, unsigned rest)
{
    *next++ = 2U << 30 | rd << 25 | op3 << 19 | rs1 << 14 | rest;
}

static void reference(unsigned op3, unsigned rd, unsigned rs1, unsigned rest)
{
    *next++ = 3U << 30 | rd << 25 | op3 << 19 | rs1 << 14 | rest;
}

static void branch(unsigned condition, long words)
{
    *next++ = condition << 25 | 2 << 22 | ((unsigned)words & 0x3fffff);
    *next++ = NOP;
}

static unsigned value(void)
{
    return values[roll(sizeof values / sizeof *values)];
}

static unsigned real(void)
{
    return 2 * roll(8);
}

/* A register that points to a block: a fixed one, the next in a stream, or one that a value picks.
 */
static unsigned pointer(void)
{
    const unsigned choice = roll(6);
    if (choice < 3)
        return BASE;
    compute(AND, G1, choice == 3 ? STREAM : choice == 4 ? STATE : value(), MASK);
    compute(ADD, G1, G1, BASE);
    return G1;
}

static void load_or_store(int store)
{
    static const unsigned op3[][5] = {{1, 2, 0, 11, 35}, {5, 6, 4, 14, 39}};
    const unsigned form = roll(5), size = form < 4 ? 1U << form : 8, base = pointer();
    reference(op3[store][form], form < 4 ? value() : real(), base,
              constant((int)(roll(BLOCK) & -size)));
}

static void emit(enum kind kind)
{
    if (kind == ALU) {
        compute(roll(2) ? ADD : XOR, value(), roll(4) ? value() : STATE, value());
    } else if (kind == LOAD || kind == STORE) {
        load_or_store(kind == STORE);
    } else if (kind == FLOATING) {
        compute(FPOP, real(), real(), (unsigned)(roll(2) ? FADDD : FMULD) << 5 | real());
    } else if (kind == BRANCH) {
        compute(ANDCC, G0, roll(2) ? value() : STREAM, constant((int)(1 + roll(255)) << 4));
        branch(EQUAL, 3);
        emit(ALU);
    } else if (kind == MULTIPLY) {
        compute(MULX, value(), value(), value());
    } else if (kind == DIVIDE && roll(2)) {
        compute(UDIVX, value(), value(), constant(3));
    } else if (kind == DIVIDE) {
        compute(FPOP, real(), real(), FDIVD << 5 | real());
    } else if (kind == HINT) {
        reference(PREFETCH, 2 * roll(2), pointer(), constant(BLOCK * (int)roll(16)));
    } else if (kind == BLOCK_MOVE) {
        reference(roll(2) ? LDDFA : STDFA, 0, pointer(), ASI_BLOCK << 5);
    } else if (roll(2)) {
        compute(MEMBAR, G0, O7, constant(15));
    } else {
        reference(CASX, value(), pointer(), ASI_PRIMARY << 5 | value());
    }
}

static void write_loop(void)
{
    static const unsigned most[KINDS] = {60, 40, 30, 30, 15, 10, 3, 6, 3, 2};
    unsigned weights[KINDS], total = 0;
    for (enum kind kind = 0; kind < KINDS; kind++)
        total += weights[kind] = kind <= STORE || roll(2) ? 1 + roll(most[kind]) : 0;
    compute(MULX, STATE, STATE, constant(4093));
    compute(SRL, G1, STATE, 1 << 12 | 29);
    compute(XOR, STATE, STATE, G1);
    compute(ADD, STREAM, STREAM, constant(8 << roll(6)));
    for (unsigned count = 8 + roll(8U << roll(5)); count > 0; count--) {
        enum kind kind = 0;
        for (unsigned pick = roll(total); pick >= weights[kind]; kind++)
            pick -= weights[kind];
        emit(kind);
    }
    compute(SUBCC, TRIPS, TRIPS, constant(1));
    branch(NOT_EQUAL, code - next);
    trips = INSTRUCTIONS / (uint64_t)(next - code);
    compute(JMPL, G0, O7, constant(8));
    *next++ = NOP;
}

static void *run(void *thread)
{
    void (*loop)(void *, uint64_t, uint64_t, uint64_t, uint64_t) = (void *)code;
    loop(data, trips, mask, dice + (uintptr_t)thread, (uintptr_t)thread * 8 * BLOCK);
    return NULL;
}

int main(int argc, char **argv)
{
    const long count = argc > 2 ? atol(argv[2]) : 1;
    pthread_t threads[MAX_THREADS];
    if (argc < 2 || count < 1 || count > MAX_THREADS)
        return 2;
    dice = (uint64_t)atol(argv[1]) * 0x9e3779b97f4a7c15U;
    code = next = mmap(NULL, 4 * MAX_WORDS, PROT_READ | PROT_WRITE | PROT_EXEC,
                       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mask = ((uint64_t)MAX_DATA >> 2 * roll(7)) - BLOCK;
    for (uint64_t i = 0; i < (mask + BLOCK) / 8; i++)
        data[i] = (uint64_t)roll(1U << 31) << 32 | roll(1U << 31);
    write_loop();
    __builtin___clear_cache((char *)code, (char *)next);
    tracepipe_region_begin(1);
    for (long i = 1; i < count; i++)
        /* NOLINTNEXTLINE(performance-no-int-to-ptr): the argument is only a number */
        pthread_create(&threads[i], NULL, run, (void *)i);
    run(NULL);
    for (long i = 1; i < count; i++)
        pthread_join(threads[i], NULL);
    tracepipe_region_end(1);
    return 0;
}
