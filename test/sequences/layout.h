/* What the generator of random sequences and the guest that runs them agree on. */
#pragma once

/* test/sparc.bats links the sections .code and .state at the first two. */
#define CODE_ADDRESS 0x500000
#define STATE_ADDRESS 0x800000
#define STACK_ADDRESS 0x804000

/* A state is these big-endian doublewords, the first of them the memory that a sequence may use. */
#define MEMORY_SIZE 256
#define STATE_INTEGERS 256
#define STATE_FLOATS 512
#define STATE_FSR 768
#define STATE_GSR 776
#define STATE_Y 784
#define STATE_CCR 792
#define STATE_ASI 800
#define STATE_FPRS 808
#define STATE_PC 816
#define STATE_TRAPS 824 /* the sum of the pcs that trapped */
#define STATE_SIZE 832
