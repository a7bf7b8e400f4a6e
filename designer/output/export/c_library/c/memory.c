/* ---- Memory: a node takes all that it will ever need at set-up. ---------------------------- */

#define CACHE_LINE 64

/* The blocks that one node owns. Each begins with the address of the one before. */
typedef struct {
    void *newest;
    int failed; /* once set, every request gives NULL */
} Memory;

/* Room for `count` items of `size` bytes, zeroed, from the start of a cache line. */
static void *reserve(Memory *memory, size_t count, size_t size)
{
    const size_t extra = sizeof(void *) + CACHE_LINE;
    uint8_t *block = NULL;

    if (!memory->failed && (size == 0 || count <= (SIZE_MAX - extra) / size))
        block = STREAMCODE_CALLOC(count * size + extra, 1);
    if (!block) {
        memory->failed = 1;
        return NULL;
    }
    memcpy(block, &memory->newest, sizeof(void *));
    memory->newest = block;
    return block + extra - (uintptr_t)(block + extra) % CACHE_LINE;
}

/* The Memory may itself lie in one of its blocks, so it comes by value. */
static void release(Memory memory)
{
    while (memory.newest) {
        void *block = memory.newest;
        memcpy(&memory.newest, block, sizeof(void *));
        STREAMCODE_FREE(block);
    }
}

/* Where each of the latest `slots` slots is kept, as the oldest gives way to the newest. */
typedef struct {
    size_t slots, newest;
} Ring;

static void advance_ring(Ring *ring)
{
    ring->newest = ring->newest + 1 < ring->slots ? ring->newest + 1 : 0;
}

static size_t ring_index(const Ring *ring, size_t age)
{
    return age <= ring->newest ? ring->newest - age : ring->newest + ring->slots - age;
}

static size_t larger(size_t a, size_t b)
{
    return a > b ? a : b;
}
