/* Hashing: a deduplicating backup. A rolling hash cuts a file into chunks, SHA-1 names them and a
 * hash table finds those already stored. A round edits the file and backs it up. */
#include "../workload.h"

#include <string.h>

enum { DEFAULT_ROUNDS = 20, FILE_SIZE = 128 * 1024, EDITS = 8, MAX_EDIT = 64 };
enum { MIN_CHUNK = 128, MAX_CHUNK = 4096, BOUNDARY_BITS = 9 };
enum { SLOTS = 8192, SHA_BLOCK = 64, SHA_WORDS = 5 };

struct digest {
    uint32_t word[SHA_WORDS];
};

struct chunk {
    struct digest name;
    uint32_t size; /* 0 in a free slot */
};

static uint8_t file[FILE_SIZE];
static uint64_t gear[256];
static struct chunk store[SLOTS];
static size_t chunks_stored;

static uint32_t rotate_left(uint32_t word, int bits)
{
    return word << bits | word >> (32 - bits);
}

static void sha1_step(struct digest *state, uint32_t addend)
{
    const uint32_t *old = state->word;
    *state = (struct digest){{rotate_left(old[0], 5) + old[4] + addend, old[0],
                              rotate_left(old[1], 30), old[2], old[3]}};
}

static void sha1_block(struct digest *digest, const uint8_t *block)
{
    uint32_t w[80];
    for (int t = 0; t < 16; t++, block += 4)
        w[t] = (uint32_t)block[0] << 24 | (uint32_t)block[1] << 16 | (uint32_t)block[2] << 8 |
               block[3];
    for (int t = 16; t < 80; t++)
        w[t] = rotate_left(w[t - 3] ^ w[t - 8] ^ w[t - 14] ^ w[t - 16], 1);

    struct digest state = *digest;
    const uint32_t *s = state.word;
    for (int t = 0; t < 20; t++)
        sha1_step(&state, ((s[1] & s[2]) | (~s[1] & s[3])) + 0x5a827999 + w[t]);
    for (int t = 20; t < 40; t++)
        sha1_step(&state, (s[1] ^ s[2] ^ s[3]) + 0x6ed9eba1 + w[t]);
    for (int t = 40; t < 60; t++)
        sha1_step(&state, ((s[1] & s[2]) | (s[3] & (s[1] | s[2]))) + 0x8f1bbcdc + w[t]);
    for (int t = 60; t < 80; t++)
        sha1_step(&state, (s[1] ^ s[2] ^ s[3]) + 0xca62c1d6 + w[t]);
    for (int i = 0; i < SHA_WORDS; i++)
        digest->word[i] += s[i];
}

static struct digest sha1(const uint8_t *bytes, size_t size)
{
    struct digest digest = {{0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0}};
    size_t rest = size % SHA_BLOCK;
    for (size_t at = 0; at < size - rest; at += SHA_BLOCK)
        sha1_block(&digest, bytes + at);

    uint8_t tail[2 * SHA_BLOCK] = {0};
    size_t tail_size = rest + 9 <= SHA_BLOCK ? SHA_BLOCK : sizeof tail;
    memcpy(tail, bytes + size - rest, rest);
    tail[rest] = 0x80;
    for (size_t i = 0; i < 8; i++)
        tail[tail_size - 1 - i] = (uint8_t)((uint64_t)size * 8 >> (8 * i));
    for (size_t at = 0; at < tail_size; at += SHA_BLOCK)
        sha1_block(&digest, tail + at);
    return digest;
}

/* A boundary depends only on the bytes just before it, so an insertion moves few of them. */
static size_t next_chunk_size(const uint8_t *bytes, size_t available)
{
    size_t limit = available < MAX_CHUNK ? available : MAX_CHUNK;
    uint64_t hash = 0;
    for (size_t at = 0; at < limit; at++) {
        hash = (hash << 1) + gear[bytes[at]];
        if (hash >> (64 - BOUNDARY_BITS) == 0 && at >= MIN_CHUNK)
            return at + 1;
    }
    return limit;
}

/* Returns whether the chunk is new. */
static bool store_chunk(struct chunk chunk)
{
    size_t slot = chunk.name.word[0] % SLOTS;
    for (; store[slot].size != 0; slot = (slot + 1) % SLOTS) {
        if (memcmp(&store[slot].name, &chunk.name, sizeof chunk.name) == 0) {
            require(store[slot].size == chunk.size, "chunks of one name have one size");
            return false;
        }
    }
    store[slot] = chunk;
    chunks_stored++;
    return true;
}

/* Returns how many bytes had to be stored. */
static size_t back_up(uint32_t *checksum)
{
    size_t new_bytes = 0;
    for (size_t at = 0; at < FILE_SIZE;) {
        size_t size = next_chunk_size(file + at, FILE_SIZE - at);
        struct chunk chunk = {sha1(file + at, size), (uint32_t)size};
        if (store_chunk(chunk))
            new_bytes += size;
        *checksum = checksum_add(*checksum, chunk.name.word[1]);
        at += size;
    }
    return new_bytes;
}

static void fill_randomly(uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)(random_bits() >> 56);
}

static void insert_some_bytes(void)
{
    size_t size = 1 + random_below(MAX_EDIT);
    size_t at = random_below(FILE_SIZE - MAX_EDIT);
    memmove(file + at + size, file + at, FILE_SIZE - at - size);
    fill_randomly(file + at, size);
}

int main(int argc, char **argv)
{
    long rounds = rounds_wanted(argc, argv, DEFAULT_ROUNDS);
    struct digest known = sha1((const uint8_t *)"abc", 3);
    require(known.word[0] == 0xa9993e36 && known.word[4] == 0x9cd0d89d,
            "SHA-1 gives the example digest of FIPS 180");
    for (int i = 0; i < 256; i++)
        gear[i] = random_bits();
    fill_randomly(file, FILE_SIZE);

    uint32_t checksum = 0;
    size_t total_bytes = 0;
    for (long round = 0; round < rounds; round++) {
        if (chunks_stored > SLOTS / 2) {
            memset(store, 0, sizeof store);
            chunks_stored = 0;
        }
        bool is_first = chunks_stored == 0;
        size_t new_bytes = back_up(&checksum);
        require(is_first ? new_bytes == FILE_SIZE : new_bytes > 0 && new_bytes < FILE_SIZE / 2,
                "only the first backup stores the whole file");
        total_bytes += new_bytes;
        for (int i = 0; i < EDITS; i++)
            insert_some_bytes();
    }
    printf("dedup: %zu bytes stored, checksum %08" PRIx32 "\n", total_bytes, checksum);
    return 0;
}
