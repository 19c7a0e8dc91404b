/* How GNU objdump spells operations and their fields. */
#pragma once

#include "lib/isa/sparc/decode.h"

/* For a conditional operation, what comes before the condition. */
const char *sparc_spell_op(enum sparc_op op);

/* Empty if the instruction tests nothing. */
const char *sparc_spell_condition(const struct sparc_insn *insn);

/* These give NULL for a number that has no name. */
const char *sparc_spell_asi(uint8_t asi);
const char *sparc_spell_prefetch(unsigned function);
const char *sparc_spell_privileged_register(unsigned number);
