/* Checks streamcode.c against designer's own codec. Written by `designer export`.
 *
 *     cc -std=c99 -O2 *.c -o selftest && ./selftest
 *
 * A stream goes through the whole chain, in stretches with more and more erasures, once with each
 * kind of arithmetic that this processor has. The vectors are checksums of what designer's nodes
 * sent and delivered in the same run. The exit status is 0 only if all of them agree.
 */
#include <stdio.h>
#include <string.h>

#include "streamcode.h"

typedef struct {
    unsigned erased_per_mille;          /* on every hop */
    uint32_t crcs[STREAMCODE_HOPS + 1]; /* of each hop's packets, and last of the deliveries */
} Stretch;

/* @design */

typedef struct {
    streamcode_source *source;
    streamcode_relay *relays[STREAMCODE_HOPS]; /* by the hop that they receive, so [0] is unused */
    streamcode_destination *destination;
    uint32_t packets_sent; /* on all hops together */
    uint32_t slot;
} Chain;

/* Stands in for a random number generator, in a way that is easy to match in any language. */
static uint32_t scramble(uint32_t value)
{
    value = (value ^ value >> 16) * UINT32_C(0x85ebca6b);
    value = (value ^ value >> 13) * UINT32_C(0xc2b2ae35);
    return value ^ value >> 16;
}

static const uint8_t *message_of(uint32_t slot)
{
    static uint8_t message[STREAMCODE_PAYLOAD_BYTES];
    for (uint32_t i = 0; i < STREAMCODE_PAYLOAD_BYTES; i++)
        message[i] = (uint8_t)(scramble(slot * STREAMCODE_PAYLOAD_BYTES + i) >> 24);
    return message;
}

/* zlib's CRC-32. */
static uint32_t crc32(uint32_t crc, const uint8_t *bytes, size_t length)
{
    crc = ~crc;
    for (size_t i = 0; i < length; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1) * UINT32_C(0xedb88320);
    }
    return ~crc;
}

/* Adds a byte that says whether there is anything, and then whatever there is. */
static void record(uint32_t *crc, const uint8_t *bytes, size_t length)
{
    uint8_t present = bytes != NULL;
    *crc = crc32(crc32(*crc, &present, 1), bytes, present ? length : 0);
}

/* Returns 0 if the destination delivered something other than the message that was sent. */
static int run_slot(Chain *chain, unsigned erased_per_mille, uint32_t *crcs)
{
    static streamcode_packet packets[STREAMCODE_MAX_SLOT_PACKETS];
    uint32_t slot = chain->slot++;
    size_t count = streamcode_source_send(chain->source, message_of(slot), packets);
    const uint8_t *delivered;

    for (unsigned hop = 1; hop <= STREAMCODE_HOPS; hop++) {
        for (size_t place = 0; place < count; place++) {
            record(&crcs[hop - 1], packets[place].bytes, packets[place].length);
            if (scramble(chain->packets_sent++) % 1000 < erased_per_mille)
                packets[place].bytes = NULL;
        }
        if (hop < STREAMCODE_HOPS)
            count = streamcode_relay_forward(chain->relays[hop], packets, packets);
    }
    delivered = streamcode_destination_receive(chain->destination, packets);
    record(&crcs[STREAMCODE_HOPS], delivered, STREAMCODE_PAYLOAD_BYTES);
    return !delivered
           || !memcmp(delivered, message_of(slot - STREAMCODE_DELAY), STREAMCODE_PAYLOAD_BYTES);
}

/* Returns what went wrong, or NULL. */
static const char *run_stream(Chain *chain)
{
    for (size_t stretch = 0; stretch < sizeof stretches / sizeof *stretches; stretch++) {
        const Stretch *expected = &stretches[stretch];
        uint32_t crcs[STREAMCODE_HOPS + 1] = {0};

        for (uint32_t slot = 0; slot < STRETCH_SLOTS; slot++)
            if (!run_slot(chain, expected->erased_per_mille, crcs))
                return "a wrong message was delivered";
        if (memcmp(crcs, expected->crcs, STREAMCODE_HOPS * sizeof *crcs))
            return "the packets differ from the vectors";
        if (crcs[STREAMCODE_HOPS] != expected->crcs[STREAMCODE_HOPS])
            return "the deliveries differ from the vectors";
    }
    return NULL;
}

static int passes(streamcode_arithmetic arithmetic)
{
    static const char *const names[] = {"portable", "SSSE3", "AVX2", "", "NEON"};
    Chain chain = {NULL, {NULL}, NULL, 0, 0};
    const char *fault;
    int ready;

    chain.source = streamcode_source_new(arithmetic);
    chain.destination = streamcode_destination_new(0, arithmetic);
    ready = chain.source && chain.destination;
    for (unsigned hop = 1; hop < STREAMCODE_HOPS; hop++) {
        chain.relays[hop] = streamcode_relay_new(hop, 0, arithmetic);
        ready = ready && chain.relays[hop];
    }

    fault = ready ? run_stream(&chain) : "out of memory";
    printf("%s: %s after %lu slots\n", names[arithmetic], fault ? fault : "ok",
           (unsigned long)chain.slot);

    streamcode_source_free(chain.source);
    streamcode_destination_free(chain.destination);
    for (unsigned hop = 1; hop < STREAMCODE_HOPS; hop++)
        streamcode_relay_free(chain.relays[hop]);
    return !fault;
}

int main(void)
{
    int best = (int)streamcode_best_arithmetic(), failures = !passes(STREAMCODE_PORTABLE);
    for (int kind = best == STREAMCODE_NEON ? best : STREAMCODE_SSSE3; kind <= best; kind++)
        failures += !passes((streamcode_arithmetic)kind);
    return failures != 0;
}
