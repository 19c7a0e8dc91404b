/*
 * A QEMU plugin that prints to standard error the pc of each instruction executed, a tab, and the
 * address of its first access if it has one. Debian does not package the header for these
 * functions.
 */
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>

struct qemu_plugin_tb;
struct qemu_plugin_insn;
struct qemu_info;

enum { NO_REGISTERS = 0, READS_AND_WRITES = 3 };

/* Its callbacks take a pointer's worth of data, which here is the pc. */
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id,
                                           void (*)(uint64_t, struct qemu_plugin_tb *));
void qemu_plugin_register_vcpu_insn_exec_cb(struct qemu_plugin_insn *,
                                            void (*)(unsigned, uintptr_t), int flags,
                                            uintptr_t data);
void qemu_plugin_register_vcpu_mem_cb(struct qemu_plugin_insn *,
                                      void (*)(unsigned, uint32_t, uint64_t, uintptr_t), int flags,
                                      int kinds, uintptr_t data);
void qemu_plugin_register_atexit_cb(uint64_t id, void (*)(uint64_t, uintptr_t), uintptr_t data);
size_t qemu_plugin_tb_n_insns(const struct qemu_plugin_tb *);
struct qemu_plugin_insn *qemu_plugin_tb_get_insn(const struct qemu_plugin_tb *, size_t index);
uint64_t qemu_plugin_insn_vaddr(const struct qemu_plugin_insn *);
const uint8_t *qemu_plugin_insn_data(const struct qemu_plugin_insn *);

int qemu_plugin_install(uint64_t id, const struct qemu_info *info, int argc, char **argv);
const int qemu_plugin_version = 1;

static uintptr_t last_pc;
static bool has_address;

static void executed(unsigned cpu, uintptr_t pc)
{
    (void)cpu;

    fprintf(stderr, "%s%#" PRIxPTR "\t", last_pc ? "\n" : "", pc);
    last_pc = pc;
    has_address = false;
}

/* After a window trap, QEMU starts the instruction again. */
static void executed_once(unsigned cpu, uintptr_t pc)
{
    if (pc != last_pc)
        executed(cpu, pc);
}

/* flushw, return, save or restore */
static bool may_trap(const uint8_t *bytes)
{
    const unsigned op3 = (bytes[0] & 1U) << 5 | bytes[1] >> 3;
    return bytes[0] >> 6 == 2 && (op3 == 0x2b || op3 == 0x39 || op3 == 0x3c || op3 == 0x3d);
}

static void accessed(unsigned cpu, uint32_t kind, uint64_t address, uintptr_t pc)
{
    (void)cpu, (void)kind, (void)pc;
    if (!has_address)
        fprintf(stderr, "%#" PRIx64, address);
    has_address = true;
}

static void translated(uint64_t id, struct qemu_plugin_tb *block)
{
    (void)id;
    for (size_t i = 0; i < qemu_plugin_tb_n_insns(block); i++) {
        struct qemu_plugin_insn *insn = qemu_plugin_tb_get_insn(block, i);
        const uint64_t pc = qemu_plugin_insn_vaddr(insn);
        qemu_plugin_register_vcpu_insn_exec_cb(
            insn, may_trap(qemu_plugin_insn_data(insn)) ? executed_once : executed, NO_REGISTERS,
            pc);
        qemu_plugin_register_vcpu_mem_cb(insn, accessed, NO_REGISTERS, READS_AND_WRITES, pc);
    }
}

static void exited(uint64_t id, uintptr_t data)
{
    (void)id, (void)data;
    fputc('\n', stderr);
    fflush(stderr);
}

int qemu_plugin_install(uint64_t id, const struct qemu_info *info, int argc, char **argv)
{
    static char buffer[1 << 16];
    (void)info, (void)argc, (void)argv;
    setvbuf(stderr, buffer, _IOFBF, sizeof buffer);
    qemu_plugin_register_vcpu_tb_trans_cb(id, translated);
    qemu_plugin_register_atexit_cb(id, exited, 0);
    return 0;
}
