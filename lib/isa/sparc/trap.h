/* Why an instruction did not execute. */
#pragma once

enum sparc_trap {
    SPARC_TRAP_NONE,
    SPARC_TRAP_ILLEGAL_INSTRUCTION,
    SPARC_TRAP_PRIVILEGED, /* opcode or ASI */
    SPARC_TRAP_BAD_ASI,    /* undefined, or wrong for this instruction */
    SPARC_TRAP_MISALIGNED,
    SPARC_TRAP_DIVIDE_BY_ZERO,
    SPARC_TRAP_TAG_OVERFLOW,
    SPARC_TRAP_FLOATING_POINT, /* an enabled IEEE exception, which FSR.cexc names */
    SPARC_TRAP_MEMORY,         /* memory refused the access */
};
