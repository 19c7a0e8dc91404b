/* Compression: LZ77 with hash chains, then Huffman coding. A round writes a block of text,
 * compresses it and expands it again. */
#include "../workload.h"

#include <string.h>

enum { DEFAULT_ROUNDS = 20, BLOCK = 48 * 1024, WORDS = 2048, WORD_SIZE = 12 };
enum { MIN_MATCH = 3, MAX_MATCH = 34, WINDOW_BITS = 15, HASH_BITS = 14, MAX_PROBES = 16 };

/* A symbol is a literal byte, or the length of a match whose distance follows it. */
enum { LITERALS = 256, SYMBOLS = LITERALS + MAX_MATCH - MIN_MATCH + 1, NODES = 2 * SYMBOLS - 1 };
enum { NONE = -1 };

struct token {
    uint16_t symbol, distance;
};

/* The first SYMBOLS nodes of the Huffman tree are its leaves. */
struct node {
    uint32_t weight;
    int parent, child[2];
    uint32_t code;
    int code_length;
};

struct bit_stream {
    uint8_t *next;
    uint64_t pending;
    int pending_count;
};

static char vocabulary[WORDS][WORD_SIZE];
static uint8_t text[BLOCK], packed[2 * BLOCK], expanded[BLOCK];
static struct token tokens[BLOCK];
static struct node tree[NODES];
static int32_t latest[1 << HASH_BITS], earlier[BLOCK];

/* Low numbers come far more often than high ones, like the letters and words of a language. */
static uint32_t random_rank(uint32_t limit)
{
    return random_below(1 + random_below(limit));
}

static void invent_vocabulary(void)
{
    for (int word = 0; word < WORDS; word++) {
        uint32_t length = 2 + random_rank(WORD_SIZE - 3);
        for (uint32_t i = 0; i < length; i++)
            vocabulary[word][i] = "etaoinshrdlcumwfgypbvkjxqz"[random_rank(26)];
        vocabulary[word][length] = ' ';
    }
}

static void write_text(void)
{
    for (int at = 0; at < BLOCK;) {
        const char *word = vocabulary[random_rank(1 + random_rank(WORDS))];
        while (*word != '\0' && at < BLOCK)
            text[at++] = (uint8_t)*word++;
    }
}

static void remember(int at)
{
    if (at + MIN_MATCH > BLOCK) {
        earlier[at] = NONE;
        return;
    }
    uint32_t prefix = (uint32_t)(text[at] << 16 | text[at + 1] << 8 | text[at + 2]);
    uint32_t hash = prefix * 2654435761U >> (32 - HASH_BITS);
    earlier[at] = latest[hash];
    latest[hash] = at;
}

static int longest_match(int at, int *distance)
{
    int limit = BLOCK - at < MAX_MATCH ? BLOCK - at : MAX_MATCH;
    int longest = 0;
    int from = earlier[at];
    for (int probe = 0; probe < MAX_PROBES && from != NONE && at - from < 1 << WINDOW_BITS;
         probe++, from = earlier[from]) {
        int length = 0;
        while (length < limit && text[from + length] == text[at + length])
            length++;
        if (length > longest) {
            longest = length;
            *distance = at - from;
        }
    }
    return longest;
}

static int tokenise(void)
{
    memset(latest, NONE, sizeof latest);
    int count = 0;
    for (int at = 0; at < BLOCK;) {
        remember(at);
        int distance = 0;
        int length = longest_match(at, &distance);
        if (length < MIN_MATCH) {
            tokens[count++] = (struct token){text[at++], 0};
            continue;
        }
        tokens[count++] =
            (struct token){(uint16_t)(LITERALS + length - MIN_MATCH), (uint16_t)distance};
        for (int i = 1; i < length; i++)
            remember(at + i);
        at += length;
    }
    return count;
}

static int lightest_orphan(int nodes)
{
    int lightest = NONE;
    for (int n = 0; n < nodes; n++)
        if (tree[n].weight > 0 && tree[n].parent == NONE &&
            (lightest == NONE || tree[n].weight < tree[lightest].weight))
            lightest = n;
    return lightest;
}

/* Returns the root. */
static int build_tree(int token_count)
{
    for (int n = 0; n < NODES; n++)
        tree[n] = (struct node){.parent = NONE};
    for (int i = 0; i < token_count; i++)
        tree[tokens[i].symbol].weight++;

    int root = SYMBOLS - 1;
    do {
        root++;
        for (int bit = 0; bit < 2; bit++) {
            int child = lightest_orphan(root);
            require(child != NONE, "the text has at least two symbols");
            tree[child].parent = root;
            tree[root].child[bit] = child;
            tree[root].weight += tree[child].weight;
        }
    } while (tree[root].weight < (uint32_t)token_count);

    for (int n = root; n >= SYMBOLS; n--) {
        for (uint32_t bit = 0; bit < 2; bit++) {
            tree[tree[n].child[bit]].code = tree[n].code << 1 | bit;
            tree[tree[n].child[bit]].code_length = tree[n].code_length + 1;
        }
    }
    return root;
}

static void put_bits(struct bit_stream *out, uint32_t bits, int count)
{
    out->pending = out->pending << count | bits;
    for (out->pending_count += count; out->pending_count >= 8; out->pending_count -= 8)
        *out->next++ = (uint8_t)(out->pending >> (out->pending_count - 8));
}

static uint32_t get_bits(struct bit_stream *in, int count)
{
    for (; in->pending_count < count; in->pending_count += 8)
        in->pending = in->pending << 8 | *in->next++;
    in->pending_count -= count;
    return (uint32_t)(in->pending >> in->pending_count) & ((1U << count) - 1);
}

/* Returns the size in bytes. */
static size_t pack(int token_count)
{
    struct bit_stream out = {packed, 0, 0};
    for (const struct token *token = tokens; token < tokens + token_count; token++) {
        put_bits(&out, tree[token->symbol].code, tree[token->symbol].code_length);
        if (token->symbol >= LITERALS)
            put_bits(&out, token->distance, WINDOW_BITS);
    }
    put_bits(&out, 0, 7);
    return (size_t)(out.next - packed);
}

static void expand(int root)
{
    struct bit_stream in = {packed, 0, 0};
    for (uint32_t at = 0; at < BLOCK;) {
        int symbol = root;
        while (symbol >= SYMBOLS)
            symbol = tree[symbol].child[get_bits(&in, 1)];
        if (symbol < LITERALS) {
            expanded[at++] = (uint8_t)symbol;
            continue;
        }
        uint32_t distance = get_bits(&in, WINDOW_BITS);
        for (int left = symbol - LITERALS + MIN_MATCH; left > 0; left--, at++)
            expanded[at] = expanded[at - distance];
    }
}

int main(int argc, char **argv)
{
    long rounds = rounds_wanted(argc, argv, DEFAULT_ROUNDS);
    invent_vocabulary();

    uint32_t checksum = 0;
    size_t total_size = 0;
    for (long round = 0; round < rounds; round++) {
        write_text();
        int token_count = tokenise();
        int root = build_tree(token_count);
        size_t size = pack(token_count);
        expand(root);
        require(memcmp(text, expanded, BLOCK) == 0, "the text comes back unchanged");
        for (size_t i = 0; i < size; i++)
            checksum = checksum_add(checksum, packed[i]);
        total_size += size;
    }
    printf("compress: %ld bytes to %zu, checksum %08" PRIx32 "\n", rounds * BLOCK, total_size,
           checksum);
    return 0;
}
