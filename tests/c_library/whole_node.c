/* One node of streamcode_node.h, driven through pipes: whole_node ROLE HOP IN_ORDER KEY NOW.
 *
 * A call is its letter, the time, and a length with that many bytes. The answer is each datagram
 * that the node sends, as its way, length and bytes, and then END with the call's result.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "streamcode_node.h"

#define END 2

static long blocks;
static int is_set_up;

void *counted_calloc(size_t count, size_t size)
{
    if (is_set_up)
        abort();
    blocks++;
    return calloc(count, size);
}

void counted_free(void *block)
{
    blocks -= block != NULL;
    free(block);
}

static void put(uint32_t kind, const void *bytes, size_t length)
{
    uint32_t head[] = {kind, (uint32_t)length};

    fwrite(head, sizeof head, 1, stdout);
    fwrite(bytes, 1, length, stdout);
}

static void send(void *context, streamcode_way way, const uint8_t *bytes, size_t length)
{
    (void)context;
    put(way, bytes, length);
}

int main(int argc, char **argv)
{
    char *key = argv[4];
    streamcode_node_options options = {(streamcode_role)atoi(argv[1]), atoi(argv[2]), atoi(argv[3]),
                                       *key ? (uint8_t *)key : NULL, strlen(key), send, NULL};
    streamcode_node *node = streamcode_node_new(&options, strtoull(argv[argc - 1], NULL, 10));
    uint64_t call[3];

    is_set_up = 1;
    while (fread(call, sizeof call, 1, stdin)) {
        uint64_t now = call[1], length = call[2], result = 0;
        uint8_t *bytes = malloc(length); /* no longer, so that a read past its end is caught */

        if (fread(bytes, 1, length, stdin) != length)
            return 1;
        if (call[0] == 't')
            result = (uint64_t)streamcode_node_take(node, bytes, length, now);
        if (call[0] == 'r')
            streamcode_node_take_report(node, bytes, length, now);
        if (call[0] == 'k')
            result = streamcode_node_tick(node, now);
        if (call[0] == 'd')
            streamcode_node_drop_held(node);
        if (call[0] == 'f')
            streamcode_node_flush(node, now);
        if (call[0] == 'c')
            put(END, streamcode_node_counts(node), sizeof(streamcode_counts));
        else
            put(END, &result, sizeof result);
        fflush(stdout);
        free(bytes);
    }
    streamcode_node_free(node);
    return blocks != 0;
}
