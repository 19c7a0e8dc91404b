/* Builds the stack frame on which a signal handler runs, and restores the thread from it. */
#include "lib/guest/linux/events.h"
#include "lib/guest/linux/signals.h"
#include "lib/guest/linux/syscall.h"
#include "lib/guest/linux/user.h"
#include "lib/guest/linux/windows.h"

#include <signal.h>
#include <string.h>

enum {
    FLOAT_WORDS = 32 + 3, /* then %fsr, %gsr and %fprs */
    WINDOW_WORDS = 16,
    /*
     * Windows that could not be spilled to the interrupted stack are saved in the frame: a count,
     * the callers' windows and then the current one.
     */
    UNSPILLED_WORDS = 1 + (WINDOW_COUNT + 1) * WINDOW_WORDS,
    LARGEST_FRAME = 528 + 8 * (FLOAT_WORDS + UNSPILLED_WORDS),
    V8PLUS_MAGIC = 0x130e269,
    V8PLUS_SIZE = 68,
};

/* Offsets; zero for a part that the frame lacks. */
struct frame_layout {
    uint16_t size;
    uint16_t info, registers, state, pc, y;
    uint16_t mask_low, mask_high, stack;
    uint16_t floats_pointer, windows_pointer;
    uint16_t upper_halves, return_code;
    uint16_t third_argument;
};

static const struct frame_layout frame_64 = {
    .size = 528,
    .info = 192,
    .registers = 320,
    .state = 448,
    .pc = 456,
    .y = 472,
    .floats_pointer = 480,
    .stack = 488,
    .mask_high = 512,
    .mask_low = 516,
    .windows_pointer = 520,
    .third_argument = 192,
};

static const struct frame_layout rt_frame_32 = {
    .size = 416,
    .info = 96,
    .state = 224,
    .pc = 228,
    .y = 236,
    .registers = 240,
    .mask_low = 304,
    .mask_high = 308,
    .floats_pointer = 312,
    .return_code = 316,
    .stack = 324,
    .upper_halves = 340,
    .windows_pointer = 408,
    .third_argument = 224,
};

static const struct frame_layout old_frame_32 = {
    .size = 272,
    .state = 96,
    .pc = 100,
    .y = 108,
    .registers = 112,
    .mask_low = 176,
    .floats_pointer = 180,
    .return_code = 184,
    .mask_high = 192,
    .upper_halves = 200,
    .windows_pointer = 268,
    .third_argument = 96,
};

static void pack_registers(const struct guest_thread *thread, const struct frame_layout *layout,
                           uint8_t *frame)
{
    const struct sparc_registers *registers = &thread->cpu.registers;
    const size_t word = word_size(thread);
    for (size_t i = 0; i < WINDOW_WORDS; i++) {
        put_big_endian(frame + i * word, word, registers->r[SPARC_L0 + i]);
        put_big_endian(frame + layout->registers + i * word, word, registers->r[i]);
    }
    put_big_endian(frame + layout->state, word,
                   word == 8 ? tstate_of(registers) : psr_of(registers));
    put_big_endian(frame + layout->pc, word, thread->cpu.pc);
    put_big_endian(frame + layout->pc + word, word, thread->cpu.npc);
    put_big_endian(frame + layout->y, 4, registers->y);
    if (!layout->upper_halves)
        return;
    uint8_t *upper = frame + layout->upper_halves;
    put_big_endian(upper - 4, 4, V8PLUS_SIZE);
    for (size_t i = 0; i <= SPARC_O7; i++)
        put_big_endian(upper + 4 * i, 4, i == SPARC_G0 ? V8PLUS_MAGIC : registers->r[i] >> 32);
    put_big_endian(upper + V8PLUS_SIZE - 4, 4, registers->asi);
}

static void unpack_registers(struct guest_thread *thread, const struct frame_layout *layout,
                             const uint8_t *frame)
{
    struct sparc_registers *registers = &thread->cpu.registers;
    const size_t word = word_size(thread);
    const uint8_t *upper = frame + layout->upper_halves;
    const bool has_upper = layout->upper_halves && get_big_endian(upper, 4) == V8PLUS_MAGIC;
    for (size_t i = SPARC_G1; i <= SPARC_O7; i++)
        registers->r[i] = get_big_endian(frame + layout->registers + i * word, word) |
                          (has_upper ? get_big_endian(upper + 4 * i, 4) << 32 : 0);
    (word == 8 ? set_tstate : set_psr)(registers, get_big_endian(frame + layout->state, word));
    if (has_upper)
        registers->asi = upper[V8PLUS_SIZE - 1];
    thread->cpu.pc = get_big_endian(frame + layout->pc, word);
    thread->cpu.npc = get_big_endian(frame + layout->pc + word, word);
    registers->y = (uint32_t)get_big_endian(frame + layout->y, 4);
}

static void pack_floats(const struct sparc_registers *registers, uint8_t *bytes)
{
    const uint64_t all_saved = 7, control[] = {registers->fsr, registers->gsr, all_saved};
    for (size_t i = 0; i < FLOAT_WORDS; i++)
        put_big_endian(bytes + 8 * i, 8, i < 32 ? registers->f.doubles[i] : control[i - 32]);
}

static bool restore_floats(struct guest_thread *thread, uint64_t address)
{
    struct sparc_registers *registers = &thread->cpu.registers;
    uint64_t words[FLOAT_WORDS];
    if (user_read_numbers(thread, address, 8, words, FLOAT_WORDS) < 0)
        return false;
    memcpy(registers->f.doubles, words, sizeof registers->f.doubles);
    registers->fsr = words[32];
    registers->gsr = words[33];
    return true;
}

static void pack_unspilled_windows(const struct cpu *cpu, uint8_t *bytes)
{
    const struct window_stack *callers = &cpu->callers;
    put_big_endian(bytes, 8, callers->depth);
    for (size_t i = 0; i <= callers->depth; i++) {
        const size_t slot = (i + callers->next + WINDOW_COUNT - callers->depth) % WINDOW_COUNT;
        const uint64_t *window =
            i < callers->depth ? callers->windows[slot].registers : &cpu->registers.r[SPARC_L0];
        for (size_t j = 0; j < WINDOW_WORDS; j++)
            put_big_endian(bytes + 8 * (1 + i * WINDOW_WORDS + j), 8, window[j]);
    }
}

static bool restore_unspilled_windows(struct guest_thread *thread, uint64_t address)
{
    struct window_stack *callers = &thread->cpu.callers;
    uint64_t words[UNSPILLED_WORDS];
    if (user_read_numbers(thread, address, 8, words, UNSPILLED_WORDS) < 0 ||
        words[0] > WINDOW_COUNT - 2)
        return false;
    callers->next = callers->depth = (uint8_t)words[0];
    memcpy(callers->windows, words + 1, callers->depth * sizeof *callers->windows);
    memcpy(&thread->cpu.registers.r[SPARC_L0], words + 1 + callers->depth * WINDOW_WORDS,
           sizeof *callers->windows);
    return true;
}

/* Zero if it would overflow the alternate stack. */
static uint64_t frame_address(const struct guest_thread *thread, const struct signal_action *action,
                              size_t size)
{
    uint64_t top = stack_address(thread);
    if (signal_stack_holds(thread, top) && !signal_stack_holds(thread, top - size))
        return 0;
    if (action->flags & GUEST_SA_ONSTACK && thread->signal_stack.size &&
        !signal_stack_holds(thread, top))
        top = thread->signal_stack.base + thread->signal_stack.size;
    return guest_pointer(thread, (top - size) & ~UINT64_C(15));
}

static void enter_handler(struct guest_thread *thread, const struct frame_layout *layout,
                          int signal, const struct signal_action *action, uint64_t address)
{
    uint64_t *r = thread->cpu.registers.r;
    event_signal(thread, signal, action->handler);
    thread->cpu.callers.depth = 0;
    r[SPARC_SP] = address - stack_bias(thread);
    r[SPARC_O0] = (uint64_t)signal;
    r[SPARC_O1] = address + (layout->info ? layout->info : layout->state);
    r[SPARC_O2] = address + layout->third_argument;
    const bool returns_through_frame = !action->return_address && layout->return_code;
    r[SPARC_O7] =
        returns_through_frame ? address + layout->return_code - 8 : action->return_address;
    thread_jump(thread, action->handler);
}

bool signal_frame_push(struct guest_thread *thread, const struct signal_info *info,
                       const struct signal_action *action, uint64_t old_mask)
{
    const struct frame_layout *layout = &frame_64;
    if (thread->cpu.is_32_bit)
        layout = action->flags & GUEST_SA_SIGINFO ? &rt_frame_32 : &old_frame_32;
    const bool unspilled = !windows_save(thread);
    const size_t word = word_size(thread), windows_at = layout->size + 8U * FLOAT_WORDS;
    const size_t size = windows_at + (unspilled ? 8U * UNSPILLED_WORDS : 0);
    const uint64_t address = frame_address(thread, action, size);

    uint8_t frame[LARGEST_FRAME] = {0};
    pack_registers(thread, layout, frame);
    put_big_endian(frame + layout->mask_low, 4, old_mask);
    put_big_endian(frame + layout->mask_high, 4, old_mask >> 32);
    put_big_endian(frame + layout->floats_pointer, word, address + layout->size);
    pack_floats(&thread->cpu.registers, frame + layout->size);
    if (unspilled) {
        put_big_endian(frame + layout->windows_pointer, word, address + windows_at);
        pack_unspilled_windows(&thread->cpu, frame + windows_at);
    }
    if (layout->info) {
        signal_pack_info(thread, info, frame + layout->info);
        signal_stack_pack(thread, frame + layout->stack);
    }
    if (layout->return_code) {
        const uint64_t move_to_g1 = 0x82102000, trap = 0x91d02010, call = layout->info ? 101 : 216;
        put_big_endian(frame + layout->return_code, 8, (move_to_g1 | call) << 32 | trap);
    }
    if (!address || user_write(thread, address, frame, size) < 0)
        return false;
    enter_handler(thread, layout, info->signal, action, address);
    return true;
}

static bool pop_frame(struct guest_thread *thread, const struct frame_layout *layout)
{
    const size_t word = word_size(thread);
    const uint64_t address = stack_address(thread);
    uint8_t frame[LARGEST_FRAME];
    if (address % 16 || user_read(thread, address, frame, layout->size) < 0 ||
        (get_big_endian(frame + layout->pc, word) |
         get_big_endian(frame + layout->pc + word, word)) %
            4)
        return false;
    struct stop failure;
    if (!cpu_flush_windows(thread->process->kernel->engine, &thread->cpu, space_of(thread),
                           &failure))
        return false;
    unpack_registers(thread, layout, frame);
    signal_set_mask(thread, get_big_endian(frame + layout->mask_high, 4) << 32 |
                                get_big_endian(frame + layout->mask_low, 4));
    if (layout->stack)
        signal_stack_set(thread, frame + layout->stack);
    const uint64_t floats = get_big_endian(frame + layout->floats_pointer, word);
    const uint64_t windows = get_big_endian(frame + layout->windows_pointer, word);
    return (!floats || restore_floats(thread, floats)) &&
           (windows ? restore_unspilled_windows(thread, windows) : window_load(thread));
}

static int64_t return_from_handler(struct guest_thread *thread, const struct frame_layout *layout)
{
    if (pop_frame(thread, layout))
        event_add(thread, TP_EVENT_SIGNAL_RETURN, 1, thread->cpu.pc, 0);
    else
        signal_force(thread, &(struct signal_info){GUEST_SIGSEGV, SI_KERNEL,
                                                   .what = "damaged signal frame"});
    return RESULT_REGISTERS_SET;
}

int64_t sys_rt_sigreturn(struct syscall_state *call)
{
    return return_from_handler(call->thread, call->word == 4 ? &rt_frame_32 : &frame_64);
}

int64_t sys_sigreturn(struct syscall_state *call)
{
    return return_from_handler(call->thread, &old_frame_32);
}
