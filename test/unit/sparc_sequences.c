/*
 * Usage: sparc_sequences 32|64 qemu|all|traps SEED COUNT STATES
 *
 * Prints COUNT random instruction sequences for test/guests/sequences.S, and writes the states
 * that they should leave to the file STATES. "qemu" leaves out what QEMU gets wrong,
 * and only "traps" lets instructions trap.
 */
#include "lib/isa/sparc/disassemble.h"
#include "test/sequences/pieces.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static void start(struct sequence *sequence)
{
    sequence->start = sequence_end(sequence) + 4; /* after the last one's branch to the guest */
    sequence->count = 0;
    sequence->model = (struct model){.machine = random_machine(&sequence->random),
                                     .pc = sequence->start,
                                     .npc = sequence->start + 4};
    struct sparc_registers *registers = &sequence->model.machine.registers;
    registers->r[BASE] = STATE_ADDRESS;
    registers->r[TEMPORARY] = 0;
    registers->r[SPARC_SP] = registers->r[SPARC_FP] =
        STACK_ADDRESS - (sequence->is_32_bit ? 0 : 2047);
    /* Usually no traps and no unusual modes; and half the time, rounding to nearest. */
    if (sequence->is_for_qemu || below(sequence, 4)) {
        registers->fprs |= SPARC_FPRS_FEF;
        registers->gsr &= ~(UINT64_C(1) << 27);
        registers->fsr &= below(sequence, 2) ? ~UINT64_C(0x0fc00000) : ~UINT64_C(0xcfc00000);
    }
}

static void pack_state(const struct sequence *sequence, uint64_t state[STATE_SIZE / 8])
{
    const struct machine *machine = &sequence->model.machine;
    const struct sparc_registers *registers = &machine->registers;
    memcpy(state, machine->memory, MEMORY_SIZE);
    for (unsigned i = 0; i < 32; i++) {
        state[STATE_INTEGERS / 8 + i] = htobe64(is_reserved(i) ? 0 : registers->r[i]);
        state[STATE_FLOATS / 8 + i] = htobe64(registers->f.doubles[i]);
    }
    state[STATE_FSR / 8] = htobe64(registers->fsr);
    state[STATE_GSR / 8] = htobe64(registers->gsr);
    state[STATE_Y / 8] = htobe64(registers->y);
    state[STATE_CCR / 8] = htobe64(registers->ccr);
    state[STATE_ASI / 8] = htobe64(registers->asi);
    state[STATE_FPRS / 8] = htobe64(registers->fprs);
    state[STATE_TRAPS / 8] = htobe64(sequence->model.trap_sum);
    state[STATE_PC / 8] = htobe64(sequence->start);
}

static void print_sequence(const struct sequence *sequence, unsigned long number,
                           const uint64_t state[STATE_SIZE / 8])
{
    printf(".data\n");
    for (unsigned i = 0; i < STATE_SIZE / 8; i++)
        printf("%s%#" PRIx64, i ? "," : ".xword ", be64toh(state[i]));
    printf("\n.section .code, \"ax\"\nsequence_%lu:\n", number);
    for (unsigned i = 0; i < sequence->count; i++) {
        char text[SPARC_TEXT_SIZE];
        sparc_disassemble(sequence->words[i], sequence->start + 4 * i, text);
        printf(".word 0x%08" PRIx32 " /* %s */\n", sequence->words[i], text);
    }
    printf("ba,a finish\n");
}

static void print_unused(const bool has_run[SPARC_OP_COUNT])
{
    printf("/* never run:");
    for (enum sparc_op op = 0; op < SPARC_OP_COUNT; op++)
        if (!has_run[op] && sparc_rows[op].group != SPARC_GROUP_PRIVILEGED)
            printf(" %s", sparc_op_name(op));
    printf(" */\n");
}

int main(int argc, char **argv)
{
    FILE *states = argc == 6 ? fopen(argv[5], "wb") : NULL;
    if (!states) {
        fputs("usage: sparc_sequences 32|64 qemu|all|traps SEED COUNT STATES\n", stderr);
        return 2;
    }
    static struct sequence sequence = {.start = CODE_ADDRESS - 4};
    sequence.is_32_bit = strcmp(argv[1], "32") == 0;
    sequence.is_for_qemu = strcmp(argv[2], "qemu") == 0;
    sequence.wants_traps = strcmp(argv[2], "traps") == 0;
    sequence.random.state = strtoull(argv[3], NULL, 10);
    bool has_run[SPARC_OP_COUNT] = {false};
    for (unsigned long number = 0; number < strtoul(argv[4], NULL, 10); number++) {
        uint64_t state[STATE_SIZE / 8];
        start(&sequence);
        pack_state(&sequence, state);
        add_steps(&sequence);
        print_sequence(&sequence, number, state);
        pack_state(&sequence, state);
        fwrite(state, sizeof state, 1, states);
        for (enum sparc_op op = 0; op < SPARC_OP_COUNT; op++)
            has_run[op] |= sequence.model.has_run[op];
    }
    print_unused(has_run);
    return fclose(states) == 0 && fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
