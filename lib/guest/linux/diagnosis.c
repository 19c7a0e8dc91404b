/* Says where and why a guest died, or where each thread of a deadlocked one waits. */
#include "lib/base/alloc.h"
#include "lib/guest/linux/memory.h"
#include "lib/guest/linux/process.h"
#include "lib/guest/linux/syscall.h"
#include "lib/guest/linux/user.h"

#include <signal.h>
#include <stdlib.h>

enum { CALLERS_SHOWN = 8 };

/* Follows the return addresses through the register windows, and then through the stack. */
static void add_callers(const struct guest_thread *thread, struct tp_error *line)
{
    const struct window_stack *callers = &thread->cpu.callers;
    const uint64_t *window = &thread->cpu.registers.r[SPARC_L0];
    uint64_t stored[16];
    for (unsigned depth = 0; depth < CALLERS_SHOWN; depth++) {
        const uint64_t call = guest_pointer(thread, window[SPARC_I7 - SPARC_L0]);
        const uint64_t frame =
            guest_pointer(thread, window[SPARC_FP - SPARC_L0] + stack_bias(thread));
        const uint32_t module = module_at(thread->process, call);
        if (module == TP_NONE)
            return;
        const struct tp_symbol *symbol =
            tp_code_symbol(thread->process->kernel->code, module, call);
        error_set(line, "%s%s%.80s", line->message, depth ? " < " : ", called from ",
                  symbol ? symbol->name : "?");
        if (depth < callers->depth)
            window = callers->windows[(callers->next + (WINDOW_COUNT - 1U) - depth) % WINDOW_COUNT]
                         .registers;
        else if (user_read_numbers(thread, frame, word_size(thread), stored, COUNT_OF(stored)) == 0)
            window = stored;
        else
            return;
    }
}

static void describe_wait(const struct guest_thread *thread, struct tp_error *line)
{
    char *place = describe_address(thread->process, "pc", thread->cpu.pc);
    if (thread->wait.kind == WAIT_STOPPED) {
        error_set(line, "thread %u is stopped at %s", thread->number, place);
    } else if (thread->wait.kind == WAIT_FUTEX || thread->wait.kind == WAIT_SPIN) {
        const bool spins = thread->wait.kind == WAIT_SPIN;
        char *word =
            describe_address(thread->process, spins ? "flag" : "futex", thread->wait.address);
        error_set(line, "thread %u %s on %s at %s", thread->number, spins ? "spins" : "waits", word,
                  place);
        free(word);
    } else {
        error_set(line, "thread %u waits in %s at %s", thread->number, thread->call.row->name,
                  place);
    }
    free(place);
    add_callers(thread, line);
}

void deadlock_report(struct kernel *kernel)
{
    struct guest_outcome *outcome = &kernel->outcome;
    const char *heading = outcome->end == GUEST_RUNNING ? "deadlock" : "left behind by the guest";
    const struct process *process;
    const struct guest_thread *thread;
    TAILQ_FOREACH(process, &kernel->processes, link)
    {
        TAILQ_FOREACH(thread, &process->threads, sibling)
        {
            struct tp_error line;
            describe_wait(thread, &line);
            warn_user("%s: %s", heading, line.message);
            if (outcome->end != GUEST_RUNNING)
                continue;
            char *place = describe_address(process, "pc", thread->cpu.pc);
            *outcome = (struct guest_outcome){GUEST_DEADLOCKED, .signal = GUEST_SIGKILL};
            error_set(&outcome->failure, "deadlock of %u thread%s, with thread %u at %s",
                      kernel->thread_count, kernel->thread_count == 1 ? "" : "s", thread->number,
                      place);
            free(place);
        }
    }
}

void describe_death(const struct guest_thread *victim, const struct signal_info *info,
                    struct tp_error *failure)
{
    const struct process *process = victim->process;
    char *place = describe_address(process, "pc", victim->cpu.pc);
    error_set(failure, "%s", guest_signal_name(info->signal));
    if (info->what && info->value != victim->cpu.pc && info->code != SI_KERNEL)
        error_set(failure, "%s (%s 0x%jx)", failure->message, info->what, (uintmax_t)info->value);
    else if (info->what)
        error_set(failure, "%s (%s)", failure->message, info->what);
    error_set(failure, "%s at %s", failure->message, place);
    if (module_at(process, victim->cpu.pc) == TP_NONE) {
        char *caller = describe_address(process, "%o7 is", victim->cpu.registers.r[SPARC_O7]);
        error_set(failure, "%s; %s", failure->message, caller);
        free(caller);
    }
    /* A signal that the guest sent, as abort does, comes from deep inside the C library. */
    if (!info->what)
        add_callers(victim, failure);
    if (process->kernel->threads_made > 1)
        error_set(failure, "%s, thread %u", failure->message, victim->number);
    free(place);
}
