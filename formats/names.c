/* The printed names of instruction classes, accesses, branches, miss outcomes and events. */
#include "formats/names.h"

const char *const class_names[TP_CLASS_COUNT] = {
    [TP_CLASS_UNKNOWN] = "unknown",
    [TP_CLASS_NOP] = "nop",
    [TP_CLASS_ALU] = "alu",
    [TP_CLASS_MULTIPLY] = "multiply",
    [TP_CLASS_DIVIDE] = "divide",
    [TP_CLASS_FP_MOVE] = "fp_move",
    [TP_CLASS_FP_ADD] = "fp_add",
    [TP_CLASS_FP_CONVERT] = "fp_convert",
    [TP_CLASS_FP_MULTIPLY] = "fp_multiply",
    [TP_CLASS_FP_DIVIDE] = "fp_divide",
    [TP_CLASS_FP_SQRT] = "fp_sqrt",
    [TP_CLASS_LOAD] = "load",
    [TP_CLASS_STORE] = "store",
    [TP_CLASS_ATOMIC] = "atomic",
    [TP_CLASS_PREFETCH] = "prefetch",
    [TP_CLASS_BRANCH] = "branch",
    [TP_CLASS_BARRIER] = "barrier",
    [TP_CLASS_SYSTEM] = "system",
};

const char *const access_names[TP_ACCESS_KIND_COUNT] = {
    [TP_ACCESS_LOAD] = "load",
    [TP_ACCESS_STORE] = "store",
    [TP_ACCESS_MODIFY] = "modify",
    [TP_ACCESS_PREFETCH] = "prefetch",
    [TP_ACCESS_PREFETCH_FOR_STORE] = "prefetch_for_store",
    [TP_ACCESS_OTHER_LOAD] = "other_load",
    [TP_ACCESS_COPY_BACK] = "copy_back",
    [TP_ACCESS_INVALIDATE] = "invalidate",
};

const char *const branch_names[TP_BRANCH_KIND_COUNT] = {
    [TP_BRANCH_NONE] = "",         [TP_BRANCH_CONDITIONAL] = "conditional",
    [TP_BRANCH_JUMP] = "jump",     [TP_BRANCH_INDIRECT_JUMP] = "indirect_jump",
    [TP_BRANCH_CALL] = "call",     [TP_BRANCH_INDIRECT_CALL] = "indirect_call",
    [TP_BRANCH_RETURN] = "return", [TP_BRANCH_OTHER] = "other",
};

const char *const outcome_names[NAMED_OUTCOME_BITS] = {
    "l1",           "l2",           "l3", "l4", "memory", "tlb", "remote", "cache_to_cache",
    "true_sharing", "false_sharing"};

static const struct event_form event_forms[TP_EVENT_KIND_COUNT] = {
    [TP_EVENT_SYSCALL] = {"syscall", {{"number", ARGUMENT_DECIMAL}, {"result", ARGUMENT_SIGNED}}},
    [TP_EVENT_THREAD_CREATE] = {"thread_create", {{"thread", ARGUMENT_ID}}},
    [TP_EVENT_THREAD_START] = {"thread_start", {{"creator", ARGUMENT_ID}}},
    [TP_EVENT_THREAD_END] = {"thread_end",
                             {{"status", ARGUMENT_SIGNED}, {"signal", ARGUMENT_DECIMAL}}},
    [TP_EVENT_ATOMIC] = {"atomic",
                         {{"address", ARGUMENT_HEX},
                          {"changed", ARGUMENT_DECIMAL},
                          {"before", ARGUMENT_HEX},
                          {"after", ARGUMENT_HEX}}},
    [TP_EVENT_WAIT] = {"wait", {{"address", ARGUMENT_HEX}}},
    [TP_EVENT_WAKE] = {"wake", {{"address", ARGUMENT_HEX}, {"thread", ARGUMENT_ID}}},
    [TP_EVENT_RESUME] = {"resume", {{"waker", ARGUMENT_ID}}},
    [TP_EVENT_SIGNAL] =
        {"signal", {{"signal", ARGUMENT_DECIMAL}, {"pc", ARGUMENT_HEX}, {"handler", ARGUMENT_HEX}}},
    [TP_EVENT_SIGNAL_RETURN] = {"signal_return", {{"pc", ARGUMENT_HEX}}},
    [TP_EVENT_CONTEXT_SAVE] = {"context_save", {{"sp", ARGUMENT_HEX}, {"pc", ARGUMENT_HEX}}},
    [TP_EVENT_CONTEXT_RESTORE] = {"context_restore", {{"sp", ARGUMENT_HEX}, {"pc", ARGUMENT_HEX}}},
    [TP_EVENT_SPACE] = {"space", {{"copies", ARGUMENT_ID}}},
    [TP_EVENT_MODULE] = {"module", {{"module", ARGUMENT_ID}}},
    [TP_EVENT_MAP] = {"map",
                      {{"address", ARGUMENT_HEX},
                       {"length", ARGUMENT_HEX},
                       {"object", ARGUMENT_DECIMAL},
                       {"offset", ARGUMENT_HEX}}},
    [TP_EVENT_UNMAP] = {"unmap", {{"address", ARGUMENT_HEX}, {"length", ARGUMENT_HEX}}},
    [TP_EVENT_REGION_BEGIN] = {"region_begin", {{"region", ARGUMENT_DECIMAL}}},
    [TP_EVENT_REGION_END] = {"region_end", {{"region", ARGUMENT_DECIMAL}}},
    [TP_EVENT_GAP] = {"gap", {{"instructions", ARGUMENT_DECIMAL}}},
    [TP_EVENT_PAUSE] = {"pause", {{"reason", ARGUMENT_DECIMAL}}},
    [TP_EVENT_IDLE] = {"idle", {{"until", ARGUMENT_DECIMAL}}},
    [TP_EVENT_ANSWERED] = {.name = "answered"},
};

const struct event_form *event_form(uint16_t kind)
{
    return kind < TP_EVENT_KIND_COUNT && event_forms[kind].name ? &event_forms[kind] : NULL;
}
