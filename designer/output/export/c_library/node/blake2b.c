/* ---- BLAKE2b, as RFC 7693 defines it. ------------------------------------------------------ */

#define HASH_BLOCK 128

typedef struct {
    uint64_t state[8], bytes;
    uint8_t block[HASH_BLOCK];
    size_t filled;
} Hash;

static const uint64_t hash_start[8] = {
    0x6a09e667f3bcc908, 0xbb67ae8584caa73b, 0x3c6ef372fe94f82b, 0xa54ff53a5f1d36f1,
    0x510e527fade682d1, 0x9b05688c2b3e6c1f, 0x1f83d9abfb41bd6b, 0x5be0cd19137e2179,
};

#define ROTATED(word, bits) ((word) >> (bits) | (word) << (64 - (bits)))
#define HALF_MIX(a, b, c, d, word, first, second)                                                  \
    (v[a] += v[b] + m[word], v[d] = ROTATED(v[d] ^ v[a], first),                                   \
     v[c] += v[d], v[b] = ROTATED(v[b] ^ v[c], second))
#define MIX(a, b, c, d, x, y) (HALF_MIX(a, b, c, d, x, 32, 24), HALF_MIX(a, b, c, d, y, 16, 63))
/* The order of the words is spelled out for each round, so that they can stay in registers. */
#define ROUND(a, b, c, d, e, f, g, h, i, j, k, l, n, o, p, q)                                      \
    (MIX(0, 4, 8, 12, a, b), MIX(1, 5, 9, 13, c, d), MIX(2, 6, 10, 14, e, f),                      \
     MIX(3, 7, 11, 15, g, h), MIX(0, 5, 10, 15, i, j), MIX(1, 6, 11, 12, k, l),                    \
     MIX(2, 7, 8, 13, n, o), MIX(3, 4, 9, 14, p, q))

static uint64_t little_endian(const uint8_t *b)
{
    return (uint64_t)b[0] | (uint64_t)b[1] << 8 | (uint64_t)b[2] << 16 | (uint64_t)b[3] << 24
           | (uint64_t)b[4] << 32 | (uint64_t)b[5] << 40 | (uint64_t)b[6] << 48
           | (uint64_t)b[7] << 56;
}

static void compress(Hash *hash, const uint8_t *block, size_t bytes, int is_last)
{
    uint64_t m[16], v[16];

    for (int i = 0; i < 16; i++)
        m[i] = little_endian(block + 8 * i);
    memcpy(v, hash->state, sizeof hash->state);
    memcpy(v + 8, hash_start, sizeof hash_start);
    v[12] ^= hash->bytes += bytes;
    v[14] = is_last ? ~v[14] : v[14];
    ROUND(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    ROUND(14, 10, 4, 8, 9, 15, 13, 6, 1, 12, 0, 2, 11, 7, 5, 3);
    ROUND(11, 8, 12, 0, 5, 2, 15, 13, 10, 14, 3, 6, 7, 1, 9, 4);
    ROUND(7, 9, 3, 1, 13, 12, 11, 14, 2, 6, 5, 10, 4, 0, 15, 8);
    ROUND(9, 0, 5, 7, 2, 4, 10, 15, 14, 1, 11, 12, 6, 8, 3, 13);
    ROUND(2, 12, 6, 10, 0, 11, 8, 3, 4, 13, 7, 5, 15, 14, 1, 9);
    ROUND(12, 5, 1, 15, 14, 13, 4, 10, 0, 7, 6, 3, 9, 2, 8, 11);
    ROUND(13, 11, 7, 14, 12, 1, 3, 9, 5, 0, 15, 4, 8, 6, 2, 10);
    ROUND(6, 15, 14, 9, 11, 3, 0, 8, 12, 2, 13, 7, 1, 4, 10, 5);
    ROUND(10, 2, 8, 4, 7, 6, 1, 5, 15, 11, 9, 14, 3, 12, 13, 0);
    ROUND(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    ROUND(14, 10, 4, 8, 9, 15, 13, 6, 1, 12, 0, 2, 11, 7, 5, 3);
    for (int i = 0; i < 8; i++)
        hash->state[i] ^= v[i] ^ v[i + 8];
}

/* With a key, some input must follow. */
static void begin_hash(Hash *hash, size_t digest_bytes, const uint8_t *key, size_t key_bytes)
{
    memset(hash, 0, sizeof *hash);
    memcpy(hash->state, hash_start, sizeof hash_start);
    hash->state[0] ^= 0x01010000 ^ key_bytes << 8 ^ digest_bytes;
    if (key_bytes) {
        memcpy(hash->block, key, key_bytes);
        compress(hash, hash->block, HASH_BLOCK, 0);
    }
}

static void add_to_hash(Hash *hash, const uint8_t *bytes, size_t length)
{
    while (length) {
        size_t part = HASH_BLOCK - hash->filled < length ? HASH_BLOCK - hash->filled : length;

        if (!hash->filled && length > HASH_BLOCK) {
            compress(hash, bytes, HASH_BLOCK, 0);
        } else if (!part) { /* only now is it known that this block is not the last */
            compress(hash, hash->block, HASH_BLOCK, 0);
            hash->filled = 0;
        } else {
            memcpy(hash->block + hash->filled, bytes, part);
            hash->filled += part;
        }
        bytes += part;
        length -= part;
    }
}

static void end_hash(Hash *hash, uint8_t *digest, size_t digest_bytes)
{
    memset(hash->block + hash->filled, 0, HASH_BLOCK - hash->filled);
    compress(hash, hash->block, hash->filled, 1);
    for (size_t i = 0; i < digest_bytes; i++)
        digest[i] = (uint8_t)(hash->state[i / 8] >> 8 * (i % 8));
}
