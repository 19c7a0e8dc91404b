/* Creates and ends threads and processes. */
#pragma once

#include "lib/guest/linux/kernel.h"

/* Creates a process with no memory or thread. It inherits as by fork from `parent`, unless NULL. */
struct process *process_new(struct kernel *kernel, struct process *parent);

/* Creates a thread that is ready to run. A process's first thread has the pid as its tid. */
struct guest_thread *thread_new(struct process *process);
void memory_assign(struct process *process, struct process_memory *memory);

/* NULL if there is none. */
struct guest_thread *thread_find(const struct kernel *kernel, int64_t tid);
struct process *process_find(const struct kernel *kernel, int64_t pid);

/* Ended threads and processes stay valid until processes_sweep. */
void thread_end(struct guest_thread *thread, int status, int signal);

/* Kills a process with a signal. The report gives the pc of `victim`. */
void process_kill(struct process *process, struct guest_thread *victim,
                  const struct signal_info *info);
void process_stop(struct process *process, int signal);
void process_continue(struct process *process);

/* Lets the parent go on after a vfork. */
void process_release_parent(struct process *process);

/* Forgets an ended process. */
void process_reap(struct process *process);
void processes_sweep(struct kernel *kernel);

/* What SIGCHLD and waitid say of a process's wait_status. */
struct signal_info process_child_info(const struct process *process);

/* Replaces the thread's program. Returns 0, or a negated errno with `error` set. */
int process_exec(struct guest_thread *thread, const char *directory, const char *path,
                 const struct text_list *arguments, const struct text_list *environment,
                 struct tp_error *error);

/* Releases the robust locks and wakes the joiners of a thread that is leaving its memory. */
void futex_leave(struct guest_thread *thread);

/* Handles the trap or fault that stopped cpu_run. */
void trap_handle(struct guest_thread *thread, const struct stop *stop);
bool trap_is_yield(const struct guest_thread *thread, const struct stop *stop);

void limits_init(struct process *process);

/* Reports where each thread waits when none can ever run again, and sets the run's outcome. */
void deadlock_report(struct kernel *kernel);

void describe_death(const struct guest_thread *victim, const struct signal_info *info,
                    struct tp_error *failure);
