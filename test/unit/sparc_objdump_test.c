/* The decoder and disassembler against GNU objdump. */
#include "lib/isa/sparc/disassemble.h"
#include "lib/isa/sparc/spelling.h"
#include "test/sequences/words.h"
#include "test/unit/check.h"

#include <endian.h>
#include <unistd.h>

#define OBJDUMP "sparc64-linux-gnu-objdump "
#define ULTRASPARC3 "-m sparc:v9b "

enum { WORDS_PER_OP = 400, ARBITRARY_WORDS = 300000 };

struct line {
    uint64_t pc;
    uint32_t word;
    char *text;
};

/* Splits "  1c:\t01 00 00 00 \tnop", dropping symbols, comments, and the 0x of a target. */
static bool parse_line(char *bytes, struct line *line)
{
    char *at;
    line->pc = strtoull(bytes, &at, 16);
    if (at == bytes || strncmp(at, ":\t", 2) != 0)
        return false;
    line->word = 0;
    at += 2;
    for (unsigned i = 0; i < 4; i++)
        line->word = line->word << 8 | (uint32_t)strtoul(at, &at, 16);
    line->text = at + strspn(at, " \t");
    size_t length = strcspn(line->text, "<\t\n");
    while (length > 0 && line->text[length - 1] == ' ')
        length--;
    line->text[length] = '\0';
    const struct sparc_insn insn = sparc_decode(line->word);
    char *prefix = strstr(line->text, " 0x");
    if (prefix && line->word >> 31 == 0 && sparc_op_class(insn.op) == TP_CLASS_BRANCH)
        memmove(prefix + 1, prefix + 3, strlen(prefix + 3) + 1);
    return true;
}

static void check_line(const struct line *line)
{
    char text[SPARC_TEXT_SIZE], mnemonic[SPARC_MNEMONIC_SIZE];
    sparc_disassemble(line->word, line->pc, text);
    if (strcmp(text, line->text) != 0 && check_failed())
        printf("# %08" PRIx32 " is \"%s\", not \"%s\"\n", line->word, text, line->text);
    sparc_mnemonic(line->word, mnemonic);
    text[strcspn(text, ", ")] = '\0';
    CHECK(strcmp(text, mnemonic) == 0);
}

/* Returns how many instructions the command listed. */
static unsigned check_listing(const char *command, void (*check)(const struct line *))
{
    FILE *listing = popen(command, "r");
    if (!CHECK(listing != NULL))
        return 0;
    unsigned count = 0;
    char bytes[1024];
    struct line line;
    while (fgets(bytes, sizeof bytes, listing))
        if (parse_line(bytes, &line)) {
            check(&line);
            count++;
        }
    CHECK_EQUAL(pclose(listing), 0);
    return count;
}

static void check_words(const uint32_t *big_endian_words, unsigned count,
                        void (*check)(const struct line *))
{
    FILE *file = tmpfile();
    if (!CHECK(file != NULL))
        return;
    CHECK(fwrite(big_endian_words, 4, count, file) == count && fflush(file) == 0);
    char command[128];
    snprintf(command, sizeof command, OBJDUMP ULTRASPARC3 "-Dz -b binary -EB /dev/fd/%d",
             fileno(file));
    CHECK_EQUAL(check_listing(command, check), count);
    fclose(file);
}

static void check_libraries(const char *size, const char *options)
{
    static const char *const names[] = {"libc.a", "libm.a", "libc.so.6", "libm.so.6"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        char command[256];
        snprintf(command, sizeof command,
                 OBJDUMP "-d %s \"$(sparc64-linux-gnu-gcc %s -print-file-name=%s)\"", options, size,
                 names[i]);
        CHECK(check_listing(command, check_line) > 50000);
    }
}

static void c_and_maths_libraries_read_as_in_objdump(void)
{
    check_libraries("-m64", "");
    /* Some of these objects are marked V8, whose names differ. */
    check_libraries("-m32", ULTRASPARC3);
}

static bool differs_on_purpose(const struct sparc_insn *insn)
{
    const unsigned privileged_register = insn->word >> (insn->op == SPARC_OP_RDPR ? 14 : 25) & 31;
    /* It has names for the spaces of kernels and later chips, which we give as numbers. */
    if (sparc_op_is_alternate(insn->op) && !insn->has_immediate && !sparc_spell_asi(insn->asi))
        return true;
    switch (insn->op) {
    case SPARC_OP_TCC: /* it takes the bit that selects %xcc for part of the number */
        return insn->has_immediate && insn->cc == SPARC_CC_XCC;
    case SPARC_OP_JMPL: /* it says ret or retl even if the link register is written */
        return insn->rd != 0 && insn->immediate == 8;
    case SPARC_OP_STQFA: /* it knows no form with an ASI in the word */
        return !insn->has_immediate;
    case SPARC_OP_RDPR:
    case SPARC_OP_WRPR:
        return !sparc_spell_privileged_register(privileged_register) ||
               insn->word != without_unused_bits(insn->word);
    default:
        return false;
    }
}

static void words_of_every_row_read_as_in_objdump(void)
{
    static uint32_t words[SPARC_OP_COUNT * WORDS_PER_OP];
    struct random random = {1};
    unsigned count = 0;
    for (enum sparc_op op = SPARC_OP_ILLEGAL + 1; op < SPARC_OP_COUNT; op++)
        for (unsigned made = 0; made < WORDS_PER_OP;) {
            const struct sparc_insn insn = sparc_decode(random_word(&random, op));
            if (!differs_on_purpose(&insn)) {
                words[count++] = htobe32(insn.word);
                made++;
            }
        }
    check_words(words, count, check_line);
}

/* objdump accepts reserved values in fields, and instructions of other chips. */
static bool is_rightly_illegal(const struct line *line)
{
    for (enum sparc_op op = 0; op < SPARC_OP_COUNT; op++)
        if ((line->word & sparc_op_encoding(op).mask) == sparc_op_encoding(op).match)
            return true;
    const bool is_reserved_fmovr = strncmp(line->text, "fmovr", 5) == 0 && line->word & 1 << 13;
    return is_reserved_fmovr || strncmp(line->text, "cb", 2) == 0 || strstr(line->text, "hpr ") ||
           strstr(line->text, "%asr");
}

static void check_arbitrary_line(const struct line *line)
{
    const struct sparc_insn insn = sparc_decode(line->word);
    if (strcmp(line->text, "unknown") == 0 || differs_on_purpose(&insn))
        return;
    /* objdump shows the bits above a trap's number, which the processor ignores. */
    if (insn.op == SPARC_OP_TCC && insn.has_immediate && insn.word & 0x1f00)
        return;
    if (insn.op != SPARC_OP_ILLEGAL || !is_rightly_illegal(line))
        check_line(line);
}

/* This finds a missing row or an overlooked field, which words made from the table cannot. */
static void arbitrary_words_that_objdump_knows_read_the_same(void)
{
    static uint32_t words[ARBITRARY_WORDS];
    struct random random = {2};
    for (unsigned i = 0; i < ARBITRARY_WORDS; i++)
        words[i] = htobe32((uint32_t)random_next(&random));
    check_words(words, ARBITRARY_WORDS, check_arbitrary_line);
}

int main(void)
{
    RUN(c_and_maths_libraries_read_as_in_objdump);
    RUN(words_of_every_row_read_as_in_objdump);
    RUN(arbitrary_words_that_objdump_knows_read_the_same);
    return check_finish();
}
