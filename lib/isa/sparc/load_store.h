/* The part of sparc_execute that touches memory. */
#pragma once

#include "lib/isa/sparc/execute.h"

enum sparc_trap sparc_load_store(const struct sparc_insn *insn, struct sparc_registers *registers,
                                 const struct sparc_context *context);
