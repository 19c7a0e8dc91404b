/* Instructions as text, in the syntax of GNU objdump. */
#pragma once

#include <stdint.h>

enum { SPARC_TEXT_SIZE = 96, SPARC_MNEMONIC_SIZE = 24 };

/*
 * As objdump prints it, without its symbols, comments and trailing blanks. The target of a branch
 * or call comes last, in bare hexadecimal. A word that is no instruction is "unknown".
 */
void sparc_disassemble(uint32_t word, uint64_t pc, char text[SPARC_TEXT_SIZE]);

/* The first word of that text, less any ",a" or ",pn": "mov", "bne", "faddd". */
void sparc_mnemonic(uint32_t word, char mnemonic[SPARC_MNEMONIC_SIZE]);
