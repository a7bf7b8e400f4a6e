/* The jobs that native.py times, each through an exported library's public functions or ISA-L's.
 * A job returns 0 if it was told to `check` its results and found one wrong. */
#include <stdlib.h>
#include <string.h>

#include "streamcode.h"

#define BYTES STREAMCODE_PAYLOAD_BYTES

static streamcode_source *source;
static streamcode_destination *destination;
static streamcode_packet packets[STREAMCODE_MAX_SLOT_PACKETS];
static uint64_t slot;

static void fill_at_random(uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        bytes[i] = (uint8_t)(rand() >> 8);
}

#ifdef BESIDE_ISAL
#include <isa-l/erasure_code.h>

enum { K = 20, M = 10, LOST = 5, STRIDE = (BYTES + 63) / 64 * 64 };

static uint8_t block[K + M + LOST][STRIDE] __attribute__((aligned(64)));
static uint8_t *rows[K + M + LOST]; /* sources, repairs, and what ISA-L rebuilds */
static uint8_t generator[(K + M) * K], encoding_tables[32 * K * M];

/* ISA-L gets designer's matrix, so both make the same bytes. */
void set_up(const uint8_t *matrix)
{
    source = streamcode_source_new(STREAMCODE_FASTEST);
    destination = streamcode_destination_new(0, STREAMCODE_FASTEST);
    for (int row = 0; row < K + M + LOST; row++)
        fill_at_random(rows[row] = block[row], BYTES);
    memcpy(generator, matrix, sizeof generator);
    ec_init_tables(K, M, generator + K * K, encoding_tables);
    ec_encode_data(BYTES, K, M, encoding_tables, rows, rows + K);
}

int isal_encode(long blocks, int check)
{
    (void)check; /* its repairs are what `encode` is checked against */
    while (blocks--)
        ec_encode_data(BYTES, K, M, encoding_tables, rows, rows + K);
    return 1;
}

int encode(long blocks, int check)
{
    while (blocks--)
        for (int i = 0; i < K; i++)
            streamcode_source_send(source, block[i], packets);
    for (int j = 0; check && j < M; j++)
        if (memcmp(packets[1 + j].bytes, block[K + j], BYTES))
            return 0;
    return 1;
}

/* Five sources of each block, and not the same as in the block before. */
static int is_lost(long number, int i)
{
    return (number + i) % (K / LOST) == 0;
}

/* As in ISA-L's own example: invert the rows of k survivors, make tables, and multiply. */
int isal_repair(long blocks, int check)
{
    uint8_t survivors[K * K], inverse[K * K], wanted[LOST * K], tables[32 * K * LOST], *kept[K];

    for (long number = 0; number < blocks; number++) {
        int found = 0, lost[LOST], lost_count = 0;

        for (int i = 0; found < K; i++) {
            if (i < K && is_lost(number, i)) {
                lost[lost_count++] = i;
            } else {
                memcpy(survivors + K * found, generator + K * i, K);
                kept[found++] = block[i];
            }
        }
        gf_invert_matrix(survivors, inverse, K);
        for (int j = 0; j < LOST; j++)
            memcpy(wanted + K * j, inverse + K * lost[j], K);
        ec_init_tables(K, LOST, wanted, tables);
        ec_encode_data(BYTES, K, LOST, tables, kept, rows + K + M);
        for (int j = 0; check && j < LOST; j++)
            if (memcmp(block[K + M + j], block[lost[j]], BYTES))
                return 0;
    }
    return 1;
}

/* The last step of that alone. Its time does not depend on the coefficients. */
int isal_repair_multiply(long blocks, int check)
{
    (void)check;
    while (blocks--)
        ec_encode_data(BYTES, K, LOST, encoding_tables, rows, rows + K + M);
    return 1;
}

int repair(long blocks, int check)
{
    for (int j = 0; j < M; j++)
        packets[1 + j] = (streamcode_packet){block[K + j], BYTES};
    for (long number = 0; number < blocks; number++) {
        for (int i = 0; i < K; i++, slot++) {
            const uint8_t *message;

            packets[0] = (streamcode_packet){is_lost(number, i) ? NULL : block[i], BYTES};
            message = streamcode_destination_receive(destination, packets);
            if (check && slot >= STREAMCODE_DELAY
                && (!message || memcmp(message, block[(slot - STREAMCODE_DELAY) % K], BYTES)))
                return 0;
        }
    }
    return 1;
}

#else

enum { MESSAGES = 64 };

static uint8_t messages[MESSAGES][BYTES];
static streamcode_relay *relays[STREAMCODE_HOPS];
static const double *hop_loss;
static uint64_t random_state = 1;
long delivered, due;

void set_up(const double *loss_of_each_hop)
{
    hop_loss = loss_of_each_hop;
    source = streamcode_source_new(STREAMCODE_FASTEST);
    destination = streamcode_destination_new(0, STREAMCODE_FASTEST);
    for (unsigned hop = 1; hop < STREAMCODE_HOPS; hop++)
        relays[hop] = streamcode_relay_new(hop, 0, STREAMCODE_FASTEST);
    for (int number = 0; number < MESSAGES; number++)
        fill_at_random(messages[number], BYTES);
}

static int happens(double chance)
{
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return (double)(random_state >> 32) < chance * 4294967296.0;
}

int chain(long slots, int check)
{
    for (; slots--; slot++) {
        size_t count = streamcode_source_send(source, messages[slot % MESSAGES], packets);
        const uint8_t *message;

        for (unsigned hop = 1; hop <= STREAMCODE_HOPS; hop++) {
            for (size_t i = 0; i < count; i++)
                if (happens(hop_loss[hop - 1]))
                    packets[i].bytes = NULL;
            if (hop < STREAMCODE_HOPS)
                count = streamcode_relay_forward(relays[hop], packets, packets);
        }
        message = streamcode_destination_receive(destination, packets);
        due += slot >= STREAMCODE_DELAY;
        delivered += message != NULL;
        if (check && message
            && memcmp(message, messages[(slot - STREAMCODE_DELAY) % MESSAGES], BYTES))
            return 0;
    }
    return 1;
}

#endif
