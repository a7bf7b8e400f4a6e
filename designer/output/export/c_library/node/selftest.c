/* Checks streamcode_node.c, for a design that resends. Written by `designer export`.
 *
 *     cc -std=c99 -O2 *.c -o selftest && ./selftest
 *
 * The source's first frame must be that of designer's own node. A stream then goes through the
 * whole chain, in which one early packet is lost on each hop. The exit status is 0 only if all
 * arrives.
 */
#include <stdio.h>
#include <string.h>

#include "streamcode_node.h"

/* @design */

static streamcode_node *nodes[STREAMCODE_NODE_HOPS + 1];
static unsigned sent[STREAMCODE_NODE_HOPS + 1], delivered, faults;
static uint64_t now = STARTED;
static uint8_t report[STREAMCODE_LONGEST_FRAME];
static size_t report_length;

static void carry(void *context, streamcode_way way, const uint8_t *bytes, size_t length)
{
    size_t from = (size_t)((streamcode_node **)context - nodes);

    if (way == STREAMCODE_BACK) {
        memcpy(report, bytes,
               report_length = length); /* a node must not be called from its own call */
    } else if (from == STREAMCODE_NODE_HOPS) {
        faults += length != 1 || bytes[0] != (uint8_t)delivered++;
    } else if (sent[from]++ != LOST_PACKET) {
        if (!from && sent[0] == 1)
            faults += length != sizeof first_frame || memcmp(bytes, first_frame, length);
        streamcode_node_take(nodes[from + 1], bytes, length, now);
    }
}

int main(void)
{
    for (unsigned at = 0; at <= STREAMCODE_NODE_HOPS; at++) {
        streamcode_node_options options = {STREAMCODE_RELAY, 0, 1, NULL, 0, carry, NULL};

        options.role = !at                         ? STREAMCODE_SOURCE
                       : at < STREAMCODE_NODE_HOPS ? STREAMCODE_RELAY
                                                   : STREAMCODE_DESTINATION;
        options.hop = at;
        options.context = &nodes[at];
        if (!(nodes[at] = streamcode_node_new(&options, now)))
            return 1;
    }
    for (unsigned number = 0; number < MESSAGES; number++, now += INTERVAL) {
        uint8_t datagram = (uint8_t)number;

        streamcode_node_take(nodes[0], &datagram, 1, now);
        for (unsigned at = 0; at <= STREAMCODE_NODE_HOPS; at++) {
            report_length = 0;
            streamcode_node_tick(nodes[at], now);
            if (report_length)
                streamcode_node_take_report(nodes[at - 1], report, report_length, now);
        }
    }
    for (unsigned at = 0; at <= STREAMCODE_NODE_HOPS; at++)
        streamcode_node_free(nodes[at]);
    printf("%u of %u datagrams arrived, with %u faults\n", delivered, MESSAGES, faults);
    return faults || delivered != MESSAGES;
}
