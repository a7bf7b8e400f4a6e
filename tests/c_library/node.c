/* One node of an exported library, as a filter: node NUMBER FIRST_SLOT ARITHMETIC [peek].
 *
 * Node 0 is the source and node STREAMCODE_HOPS the destination. Input and output are records: a
 * 32-bit length, or -1 for nothing, and then the bytes. Every buffer has its exact size, so that
 * the address sanitizer sees a step past it. The node also fails if the library leaks, allocates
 * after set-up, or mishandles a failure of any one of its allocations.
 */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

#include "streamcode.h"

static long live_blocks, allocations_left;

/* The library rounds each block up to a cache line. This offset leaves no slack at the end. */
enum { LINE = 64, OFFSET = LINE - sizeof(void *) };

int posix_memalign(void **block, size_t alignment, size_t size);

void *counted_calloc(size_t count, size_t size)
{
    void *block;
    if (allocations_left-- <= 0 || posix_memalign(&block, LINE, OFFSET + count * size))
        return NULL;
    live_blocks++;
    return __builtin_memset((char *)block + OFFSET, 0, count * size);
}

void counted_free(void *block)
{
    live_blocks--;
    free((char *)block - OFFSET);
}

static int read_records(streamcode_packet *records, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        int32_t length;
        uint8_t *bytes;

        if (!fread(&length, sizeof length, 1, stdin))
            return 0;
        records[i].length = length < 0 ? 0 : (size_t)length;
        records[i].bytes = bytes = length < 0 ? NULL : malloc(records[i].length);
        assert(length <= 0 || fread(bytes, records[i].length, 1, stdin));
    }
    return 1;
}

static void write_record(const uint8_t *bytes, size_t length)
{
    int32_t stated = bytes ? (int32_t)length : -1;
    fwrite(&stated, sizeof stated, 1, stdout);
    if (bytes)
        fwrite(bytes, 1, length, stdout);
}

int main(int argc, char **argv)
{
    static streamcode_packet in[STREAMCODE_MAX_SLOT_PACKETS], out[STREAMCODE_MAX_SLOT_PACKETS];
    unsigned node = (unsigned)atoi(argv[1]);
    uint64_t slot = strtoull(argv[2], NULL, 10);
    streamcode_arithmetic arithmetic = (streamcode_arithmetic)atoi(argv[3]);
    streamcode_source *source = NULL;
    streamcode_relay *relay = NULL;
    streamcode_destination *destination = NULL;

    assert(!streamcode_relay_new(0, 0, arithmetic));
    assert(!streamcode_relay_new(STREAMCODE_HOPS, 0, arithmetic));
    for (long allowed = 0; !source && !relay && !destination; allowed++) {
        assert(live_blocks == 0);
        allocations_left = getenv("FAIL_EACH_ALLOCATION") ? allowed : 1000000;
        if (node == 0)
            source = streamcode_source_new(arithmetic);
        else if (node < STREAMCODE_HOPS)
            relay = streamcode_relay_new(node, slot, arithmetic);
        else
            destination = streamcode_destination_new(slot, arithmetic);
    }
    allocations_left = 0;

    for (;; slot++) {
        size_t received = node ? streamcode_slot_packets(node, slot) : 1, sent = 0;

        if (!read_records(in, received))
            break;
        if (source)
            sent = streamcode_source_send(source, in[0].bytes, out);
        else if (relay)
            sent = streamcode_relay_forward(relay, in, out);
        else
            write_record(streamcode_destination_receive(destination, in), STREAMCODE_PAYLOAD_BYTES);
        for (unsigned age = 0; destination && argc > 4 && age <= STREAMCODE_DELAY + 1; age++)
            write_record(streamcode_destination_peek(destination, age), STREAMCODE_PAYLOAD_BYTES);
        assert(sent == streamcode_slot_packets(node + 1, slot));
        for (size_t i = 0; i < sent; i++)
            write_record(out[i].bytes, out[i].length);
        for (size_t i = 0; i < received; i++)
            free((void *)in[i].bytes);
    }

    streamcode_source_free(source);
    streamcode_relay_free(relay);
    streamcode_destination_free(destination);
    assert(live_blocks == 0 && allocations_left == 0);
    return 0;
}
